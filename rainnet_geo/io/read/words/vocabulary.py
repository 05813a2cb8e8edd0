"""The words that head columns of rain data, in lower case and without accents."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


TIME = _words("""
    time date datetime timestamp dates times datum data fecha fechahora datahora dataora dato
    zeit zeitstempel zeitpunkt tijd tid tidspunkt tidpunkt temps tempo tiempo horodate czas cas
    pvm paivamaara aika tarih datums kuupaev idopont dygn valid period periode periodo epoch dt
    yearmonth yyyymm yyyymmdd yyyymmddhh yyyymmddhhmm aaaamm aaaammjj aaaammjjhh aaaammjjhhmn
    jjjjmmtt jjjjmmdd aaaammdd messdatum дата время ημερομηνια 年月日 年月日時 年月 日期 时间 日時
    일시 날짜 tanggal
""")
ABOUT_TIME = _words("""
    ob obs observation observed observacao observacion medicao mess reference referenz local locale
    utc gmt lst z of de da di du del la and stamp representativt representativ reading measurement
    sample iso unix excel serial hora ora heure uhrzeit month manad
""")
START = _words("""
    start starting begin beginning beginn from von fran debut inicio inizio startdate starttime
    anfang
""")
END = _words("end ending ende to until bis till fin fim enddate endtime")
PERIOD_ENDS = START | END
STEP = _words("""
    step timestep interval resolution frequency increment dt zeitschritt intervall intervalle
    intervalo intervallo pas paso passo tijdstap
""")
ADVERBS = {"hourly": "hour", "daily": "day", "monthly": "month"}
YEAR = _words("""
    year years yr yyyy yy jahr jaar annee an aaaa ano anos anio anno ar aar rok vuosi ev yil
    wateryear год 年 tahun
""")
MONTH = _words("""
    month months mon mo mth monat maand mois mes meses mese manad maned miesiac mesic kk kuukausi
    honap ay месяц 月 bulan
""")
DAY = _words("day days dd dy tag dag jour jj dia dias giorno gg dzien den pv paiva nap gun день 日")
DAY_OF_YEAR = _words("doy dayofyear yday jday julian julianday")
HOUR = _words("""
    hour hours hr hh hhmm stunde uhrzeit uur heure hora ora godzina hodina klo kl klokke saat час 時
""")
MINUTE = _words(
    "minute minutes minuto minutos minuten minuut mn mi min mins minofday minuteofday tagesminute"
)
OF_THE_DAY = DAY | _words("""
    of the since after past from midnight des tages seit mitternacht del do du de van
""")  # fmt: skip
ABOUT_ZONE = _words("tz zone timezone timezonecode zeitzone fuseau")
ZONE = _words("tz tzcd timezone utcoffset zeitzone")

STATION = _words("""
    gauge gauges gage raingauge station stations stn sta site sensor estacao estacion estacio
    stazione poste posto postos stasjon stacja stacji stanice asema havaintoasema allomas istasyon
    messstelle meetstation pluviometro pluviometre pluviometer станция 지점 站号 stasiun
""")
INSTRUMENT = _words("sensor raingauge pluviometro pluviometre pluviometer")
IDENTIFIER = _words("""
    id ids identifier code cod codigo codice number num numer numero nummer no nr kod abbr kennung
""")
STATION_ID = _words("""
    staid stid stnr stnid stationid stationsid stationsnummer stationsnr siteid gaugeid indicativo
    climateid climateidentifier wmo wmoid hzbnummer codigowmo coopid
""")
NAME = _words("name naam nom nome nombre navn namn nazwa nazev nimi usuel название")
STATION_NAME = _words("stationname stationsname stationsnamn stationsnaam location 지점명")
COUNTER = _words("fid objectid oid ogcfid index row record unnamed")

LONGITUDE = _words("""
    lon long lng longitude longitud longitudine lange laenge langengrad lengtegraad lengdegrad
    dlugosc долгота 经度 経度
""")
LATITUDE = _words("""
    lat latitude latitud latitudine breite breitengrad breedtegraad breddegrad szerokosc широта
    纬度 緯度
""")
EASTING = _words("x easting east rechtswert ostwert este xcoord coordx utmx xutm utme")
NORTHING = _words("y northing north hochwert nordwert norte ycoord coordy utmy yutm utmn")
ELEVATION = _words("""
    elevation elev elevacion elevacao elevazione altitude alt alti altitud altitudine altura height
    hgt groundlevel z hohe hoehe hoogte hojd hoyde hojde quota cota wysokosc korkeus vyska
    magassag rakim высота 标高 標高 海拔
""")
# What a compound such as Stationshöhe may begin with, and still be the height of the ground.
GROUND = (
    "station",
    "stations",
    "see",
    "meeres",
    "gelande",
    "gelaende",
    "orts",
    "maaiveld",
    "terrein",
)
SEA_LEVEL = _words("""
    masl mamsl asl amsl msl msnm snm mslm slm muner mum mumeer munn munhn mnn mnhn nhn moh nap maod
    aod mod mahd ahd ngf mnpm npm
""")
ABOUT_ELEVATION = _words("""
    above mean sea level ground surface terrain datum in of the uber ueber u dem der meer nn sobre
    el nivel del mar de du des la do da sul livello mare boven over havet nadmorska n srtm
    metros
""")
ABOVE_GROUND = r"above (the )?(ground|surface)|\bm? ?a ?g ?l\b|u(e?ber)? grund|sobre el suelo"
ABOUT_PLACE = _words("""
    coord coords coordinate coordenada koordinate point utm wgs etrs lv deg degrees dd dms decimal
    dec geogr geo gps m km ft feet metres meters masl asl amsl msl station gauge site
""")

# A word that begins with one of these names all precipitation; rain alone leaves out the snow.
PRECIPITATION_STEMS = (
    *("precip", "prectot", "niederschlag", "neerslag", "nederbord", "nedbor", "sademaar", "srazk"),
    *("zrazk", "csapadek", "padavin", "yagis", "осадк", "υετ"),
)
PRECIPITATION = _words("prcp prec pcp ppt pcpn precp opad opady opadu opadow sade hpcp qpcp")
RAIN = _words("""
    rain rainfall rains regen regenmenge regenval regn pluie pluies pluviometrie lluvia lluvias
    pluja chuva chuvas pioggia piogge pluviometria pluviosidade deszcz βροχη βροχοπτωση hujan
""")
RAIN_IN_SCRIPT = ("降水", "雨量", "강수량")
# Short codes that mean rainfall at some agency, and that could as well be a gauge's id.
RAIN_CODE = (
    r"p|pp|pr|rf|rr|rr(1|3|6|12|24)|r1|rs|rsk|rd|rws10|morr|mors|jarr|rre\d{3}[a-z]\d|p01[im]"
)
VALUE = _words("""
    value values val amount depth reading wert waarde valeur valor valore verdi varde wartosc
    hodnota arvo mm
""")
ABOUT_AMOUNT = _words("""
    total totale totaal tot sum summe som suma somme soma amt daily monthly hourly annual yearly
    day month hour h hr diaria diario mensal mensual horario horaria journaliere giornaliera of de
    da di la in inch inches mm cm millimetres millimeters tenths observed obs measured corrected
    height hauteur cumul increment
""")
ABOUT_READING = _words("""
    raw manual auto automatic automatisch liquid solid final new old avg mean all net gross actual
    current today yesterday data value amount depth bucket logger radar
""")
PERIODS = {
    word: seconds
    for seconds, spellings in (
        (1, "s sec secs second seconds seconde sekunde segundo secondo с"),
        (60, "mn min mins minute minutes minuten minuto minutos minuti minuut мин 分"),
        (
            3600,
            "h hr hrs hour hours hora horas heure heures ora ore stunde stunden std u uur ч час 時",
        ),
        (86_400, "d day days dia dias j jour jours giorno tag tage dag dygn сут сутки 日"),
    )
    for word in spellings.split()
}
"""The seconds in each unit of time."""
PER_STEP = MONTH | YEAR | STATION | _words("""
    step timestep time interval period event storm tip pulse count a y yr season
""")  # fmt: skip
"""What a depth may be "per", and still be the amount of one step."""
NOT_AN_AMOUNT = _words("""
    duration dauer duur duree duracion dau days dias jours tage hours period max maximum maxima
    highest min minimum probability prob chance type tipo form ind indicator count number num
    cover coverage normal anomaly time date
""")
NOT_AN_AMOUNT_ENDINGS = ("dauer", "form", "art", "duur", "tage", "typ", "indikator")
RUNNING_OR_RATE = _words("""
    cumulative cum accumulation accumulated accum acumulada acumulado rate intensity intensite
    intensidad intensitat
""")
REMARK = _words("comment comments remark remarks note notes bemerkung")
FLAG = REMARK | _words("""
    flag flags quality qual qc qn qcode status attributes qualitat qualite calidad qualidade qualita
    kvalitet kwaliteit completeness eor cd qrr mflag qflag sflag 品質情報 均質番号 現象なし情報
""")  # fmt: skip
WEATHER = _words("""
    temp temperature temperatur temperatura temperatuur lufttemperatur tmax tmin tavg tmean tmed tx
    tn tg tm maxt mint maxtp mintp tair humidity humedad umidade humidite feuchte rh wind viento
    vento vent windspeed wspd awnd gust pressure presion pressao pression luftdruck pres slp sun
    sunshine radiation solar snow snowfall snwd schnee neige nieve evap evaporation pet etp eto
    evapotranspiration discharge flow streamflow runoff abfluss debit caudal vazao level stage
    radiacao dewpoint battery batt voltage 気温 風速 風向 日照時間 湿度 積雪 降雪 气温 风速
""")
SKY = _words("sun sunshine snow snowfall wind gust schnee neige nieve vent viento vento")
"""Variables whose names are also what an observer writes down as the day's weather."""
ABOUT_WEATHER = _words(
    "air max min mean avg maximum minimum relative speed dir direction depth c f"
)
VARIABLE = _words("""
    element elem variable parameter param parametre parametro datatype grandeur etiqueta elementid
""")
ODD_UNITS = _words("""
    tips points pts ft feet ml pulses counts clicks liter liters litres litros gallons oz impulse
""")
UNIT = _words("unit units einheit eenheid unite unidad unidade unita enhet jednostka uom")
SUMMARY = _words("""
    total totals totale totaal totaux subtotal sum summe som suma somme soma summa gesamt mean
    average avg mittel mittelwert moyenne media promedio gemiddelde max maximum maxima min minimum
    median std stdev count annual anual annuel razem итого maximo minimo massimo massima minima
    medio mediana moyen gemiddeld durchschnitt srednia prumer medel keskiarvo среднее 平均 合計
""")
SUMMARY_ENDINGS = ("mittel", "mittelwert", "summe", "gemiddelde", "medel")
ABOUT_SUMMARY = _words("""
    grand all areal row catchment basin watershed area network thiessen weighted arithmetic gauges
    stations bacia cuenca bassin bacino gebiet del do du des general geral
""")
LONG_TERM = _words("""
    mean average avg normal normals normale annual anual annuel annuelle saar media medio moyenne
    mittel mittlerer jahresniederschlag record
""")
"""Words that make a column of a list of gauges a statistic, and no reading."""

_MONTH_NAMES = (
    "january januar janner janvier enero janeiro gennaio januari styczen tammikuu январь",
    "february februar fevrier febrero fevereiro febbraio februari luty helmikuu февраль",
    "march marz maerz mrz mars marzo marco maart mrt marts marzec maaliskuu март",
    "april avril abril aprile kwiecien huhtikuu апрель",
    "may mai mayo maio maggio mei maj toukokuu маи",
    "june juni juin junio junho giugno czerwiec kesakuu июнь",
    "july juli juillet julio julho luglio lipiec heinakuu июль",
    "august aout agosto augustus augusti sierpien elokuu август",
    "september septembre septiembre setiembre setembro settembre wrzesien syyskuu сентябрь",
    "october oktober octobre octubre outubro ottobre pazdziernik lokakuu октябрь",
    "november novembre noviembre novembro listopad marraskuu ноябрь",
    "december dezember decembre diciembre dezembro dicembre desember grudzien joulukuu декабрь",
)
MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"
} | {"mar": 3}

NO_READING = _words("""
    na n/a n.a. n.a nan nat null none nodata no-data missing miss m mv x nd n.d. n.d n/d s/d sd s.d.
    nr nulo falta falha lucke lücke luecke fehlt fehlwert k.a. mq manquant lacune mancante brak <na>
    #n/a #na #nv #n/d #n/b #value! #div/0! #ref! #num! #null! \\n
""") | {"no data", "not available", "sin dato", "sin datos", "sem dados"}
FLAGGED_MISSING = _words("missing faltante falha manquant fehlend fehlwert ontbreekt")
FLAGGED_FAILED = _words("""
    failed fail bad invalid rejected erroneous error wrong faulty suspect suspicious doubtful
    dubious questionable unreliable duvidoso dudoso sospechoso erroneo invalido douteux douteuse
    errone invalide fehlerhaft falsch zweifelhaft ungultig sospetto errato verdacht
""")
FLAGGED_ACCUMULATED = _words("""
    accumulated accumulation accum multiday acumulado acumulada cumule cumulee akkumuliert cumulato
""")
NEGATION = _words("no not non without nicht kein ohne sin sem nao pas sans niet")
MARKS = "*#?!†‡^ ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
"""What may follow a figure as its flag."""
TRACE = _words("t tr tr. trace traces trz traza trazas ip inap spur spuren sp tracce traco traço")
