import pytest

import rainnet_geo as rg
from tests.io.read.spelled import spelled

TWO = "A 1990-01-13=1.5 1990-01-14=0; B 1990-01-13=2 1990-01-14=4"
ONE = "rain 1990-01-13=1.5 1990-01-14=0"
WIDE = "time,A,B\n1990-01-13,1.5,2\n1990-01-14,0,4\n"
GAUGES = "id,lon,lat\nA,10,45\nB,10.2,45.1\n"


def rows(header, row, separator="\n"):
    readings = [("A", 13, 1.5), ("B", 13, 2), ("A", 14, 0), ("B", 14, 4)]
    lines = [row.format(g=g, d=d, v=v, n=n + 1) for n, (g, d, v) in enumerate(readings)]
    return separator.join([header, *lines]) + separator


@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        "Rainfall in the valley\nSource: our own gauges, 1990\n\n" + WIDE,
        WIDE + "Total,1.5,6\nMean,0.75,3\n\nExported on 2024-03-01 by the office\n",
        WIDE + ",1.5,6\n",
        "date          A    B\n1990-01-13  1.5    2\n1990-01-14    0\n1990-01-14         4\n",
        ",A,,B,\ndate,rain,temp,rain,temp\n1990-01-13,1.5,9,2,9\n1990-01-14,0,9,4,9\n",
        '"A" "B"\n"1990-01-13" 1.5 2\n"1990-01-14" 0 4\n',
        '"time" "A" "B"\n"1" 1990-01-13 1.5 2\n"2" 1990-01-14 0 4\n',
        "date,A,date,B\n1990-01-13,1.5,1990-01-13,2\n1990-01-14,0,1990-01-14,4\n",
        WIDE + "Number of rows:,2\n",
        "# exported\n# time,A,B\n1990-01-13,1.5,2\n# a remark\n1990-01-14,0,4\n",
        "time,A,B\n1990-01-14,0,4\n\n,,\ntime,A,B\n1990-01-13,1.5,2\n",
        ",A,B\n1990-01-13,1.5,2\n1990-01-14,0,4\n",
        '"","time","A","B"\n"1",1990-01-13,1.5,2\n"2",1990-01-14,0,4\n',
        "id,date,A,B\n1,1990-01-13,1.5,2\n2,1990-01-14,0,4\n",
        "Quand,A,B,Total,Remarks\n1990-01-13,1.5,2,3.5,wet\n1990-01-14,0,4,4,\n",
        "date,weekday,A,B\n1990-01-13,Sat,1.5,2\n1990-01-14,Sun,0,4\n",
        "date,year,month,A,A_flag,B,B_flag\n1990-01-13,1990,1,1.5,1,2,1\n1990-01-14,1990,1,0,1,4,2\n",
        "time,A (mm),B [cm]\n1990-01-13,1.5,0.2\n1990-01-14,0,0.4\n",
        "time,A,B\n,mm,mm\n1990-01-13,1.5,2\n1990-01-14,0,4\n",
        "Station,A,B\nName,Alpha,Beta\nDate,,\n1990-01-13,1.5,2\n1990-01-14,0,4\n",
        "Jahr;Monat;Tag;A;B\n1990;1;13;1,5;2\n1990;1;14;0;4\n",
        "dd mm yyyy A B\n13 01 1990 1.5 2\n14 01 1990 0 4\n",
        "year,month,day,A,B\n1990,Jan,13,1.5,2\n,,14,0,4\n",
        "year,doy,A,B\n1990,13,1.5,2\n1990,14,0,4\n",
        "| time | A | B |\n|---|---|---|\n| 1990-01-13 | 1.5 | 2 |\n| 1990-01-14 | 0 | 4 |\n",
        "gauge,1990-01-13,1990-01-14\nA,1.5,0\nB,2,4\n",
        "id,lon,lat,d19900113,d19900114,total\nA,10,45,1.5,0,1.5\nB,11,45,2,4,6\n",
        rows("time,gauge,rainfall", "1990-01-{d},{g},{v}"),
        rows("Estación;Fecha;Precipitación (mm)", "{g};{d}/01/1990;{v}"),
        rows("NUM_POSTE;AAAAMMJJ;RR;QRR;TN", "{g};199001{d};{v};1;-3.5"),
        rows("Stazione\tData\tPioggia\tTemperatura", "{g}\t{d}-gen-1990\t{v}\t3"),
        rows("Messort;Datum;Höhe des Niederschlags", "{g};{d}.01.1990;{v}"),
        rows("id,station,date,amount", "{n},{g},1990-01-{d},{v}"),
        rows("id,name,date,value", "{n},{g},1990-01-{d},{v}"),
        rows("place,when,how much", "{g},1990-01-{d},{v}"),
        rows("time,variable,value", "1990-01-{d},{g},{v}"),
        rows("station,year,month,day,precip", "{g},1990,1,{d},{v}"),
        rows("", "{g},1990-01-{d},{v}"),
        rows(
            "site,date,parameter,value,unit",
            "{g},1990-01-{d},rain,{v},mm\n{g},1990-01-{d},temp,-3,C",
        ),
        rows("station,date,rain", "{g},1990-01-{d},{v}") + "Total,,7.5\n",
        "station,date,rain\nA,1990-01-13,1.5\n,1990-01-14,0\nB,1990-01-13,2\n,1990-01-14,4\n",
    ],
)
def test_the_same_rain_reads_the_same_in_any_arrangement(read, text):
    assert spelled(read(text)) == TWO
    assert spelled(read(text, gauges=GAUGES)) == TWO


@pytest.mark.parametrize(
    "text",
    [
        "date,rain\n1990-01-13,1.5\n1990-01-14,0\n",
        "1990-01-13,1.5\n1990-01-14,0\n",
        "date,tmax,precip,wind\n1990-01-13,3,1.5,7\n1990-01-14,4,0,8\n",
        "date,rain (mm),precipitation (mm)\n1990-01-13,1,1.5\n1990-01-14,0,0\n",
        "Datum;Niederschlagsdauer;Niederschlagshöhe\n13.01.1990;30;1,5\n14.01.1990;0;0\n",
        "fecha,tmax,pp,HR\n1990-01-13,3,1.5,20\n1990-01-14,4,0,21\n",
    ],
)
def test_a_file_about_one_gauge_names_it(read, text):
    assert spelled(read(text)) == ONE


@pytest.mark.parametrize(
    "names",
    [
        "North,East",
        "X,Y",
        "P1,P2",
        "1,2",
        "Station A,Station B",
        "Gauge 1,Gauge 2",
        "rain_1,rain_2",
        "1990,1991",
        "A,Z",
        "May,Jun",
        "Gary (IN),Peru (IN)",
    ],
)
def test_gauges_may_have_names_that_sound_like_something_else(read, names):
    rain = read(WIDE.replace("A,B", names))
    assert list(rain["gauge"].values) == names.split(",")
    assert rain.values.tolist() == [[1.5, 2], [0, 4]]


@pytest.mark.parametrize("name", ["Rain", "Total", "Snow", "Station", "Note", "Hour", "Day", "Lat"])
def test_the_gauge_table_settles_that_a_column_is_a_gauge(read, name):
    rain = read(WIDE.replace("A", name), gauges=GAUGES.replace("A", name))
    assert spelled(rain) == TWO.replace("A", name)


def month(prefix, days, filler=""):
    return ",".join([prefix, *map(str, range(1, days + 1)), *[filler] * (31 - days)]) + "\n"


@pytest.mark.parametrize("stem", ["", "day", "D", "Chuva", "VALUE"])
@pytest.mark.parametrize("filler", ["", "888", "0", "-99"])
def test_a_month_per_row_has_no_thirtieth_of_february(read, stem, filler):
    header = "year,month," + ",".join(f"{stem}{day}" for day in range(1, 32)) + "\n"
    rain = read(header + month("1990,1", 31) + month("1990,2", 28, filler))
    assert rain.shape == (59, 1)
    assert (rain.values[:, 0] == rain["time"].dt.day).all()


def test_rain_on_a_day_that_never_was_is_refused(read):
    header = "station,year,month," + ",".join(map(str, range(1, 32))) + "\n"
    with pytest.raises(rg.InputError, match=r"line 2, column 29.*no such day"):
        read(header + month("A,1990,2", 29))


def test_thirty_one_numbered_gauges_are_not_days(read):
    header = "time," + ",".join(map(str, range(1, 32))) + "\n"
    assert read(header + month("1990-01-01", 31) + month("1990-02-01", 31)).shape == (2, 31)
    with pytest.raises(rg.InputError, match="days or gauges"):
        read(header + month("1990-01-01", 31))


def test_a_year_per_row_leaves_out_its_total(read):
    text = "Año;Ene;Feb;Mar;Abr;May;Jun;Jul;Ago;Sep;Oct;Nov;Dic;Anual\n"
    rain = read(text + "1990;1;2;3;4;5;6;7;8;9;10;11;12;78\nMedia;1;2;3;4;5;6;7;8;9;10;11;12;78\n")
    assert rain.values[:, 0].tolist() == rain["time"].dt.month.values.tolist() == [*range(1, 13)]


def test_a_water_year_must_say_which_years_it_spans(read):
    text = "year,Nov,Dec,Jan\n{},1,2,3\n"
    assert spelled(read(text.format("1990/91"))) == "rain 1990-11-01=1 1990-12-01=2 1991-01-01=3"
    with pytest.raises(rg.InputError, match="1990/91"):
        read(text.format("1991"))


def test_days_may_stand_under_months(read):
    rain = read("year,day,Jan,Feb,Mar\n1990,1,1,2,3\n1990,30,4,,5\n")
    assert spelled(rain) == "rain 1990-01-01=1 1990-01-30=4 1990-02-01=2 1990-03-01=3 1990-03-30=5"


def test_a_day_per_row_ends_at_the_next_midnight(read):
    rain = read("date,12:00,24:00\n1990-01-13,1,2\n")
    assert spelled(rain) == "rain 1990-01-13T12:00=1 1990-01-14=2"


def test_a_table_without_times_is_one_event(read):
    rain = read("id,x,y,rainfall\n01,0,0,1.5\n02,900,0,\n03,0,800,4\nTotal,,,5.5\n", crs="local")
    assert spelled(rain) == "01 =1.5; 02; 03 =4"
    assert rain["x"].values.tolist() == [0, 900, 0]


def test_the_day_that_a_gauge_opened_is_not_the_time_of_its_reading(read):
    rain = read("id,lon,lat,opened,rain\nA,10,45,1950-01-13,1\nB,11,45,1960-02-14,2\n")
    assert spelled(rain) == "A =1; B =2"


def test_coordinates_may_stand_above_a_wide_table(read):
    rain = read("id,A,B\nlon,10,11\nlat,45,46\n1990-01-13,1.5,2\n1990-01-14,0,4\n")
    assert spelled(rain) == TWO
    assert rain["y"].values.tolist() == [45, 46]


def test_a_repeat_is_kept_once_if_equal(write):
    path = write(rows("time,gauge,rainfall", "1990-01-{d},{g},{v}") + "1990-01-13,B,2.0\n")
    with pytest.warns(rg.RainnetWarning, match="twice"):
        assert spelled(rg.read_rainfall(path)) == TWO


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (WIDE + "1990-01-13,1.5,3\n", {}, r"line 2, gauge B.*line 4, gauge B"),
        (rows("time,gauge,rain", "1990-01-{d},{g},{v}") + "1990-01-13,B,3\n", {}, "line 3.*line 6"),
        ("time,A,A\n1990-01-13,1,2\n", {}, "at 1990-01-13 differ"),
        (
            "time,A,B\n1990-01-13,1,5,2\n1990-01-14,0,4\n1990-01-15,0,4\n",
            {},
            "line 2 has more cells",
        ),
        ('time,A,B\n1990-01-13,"1,2\n1990-01-14,0,4\n1990-01-15,0,4\n', {}, "quotation mark"),
        ("time,A,\n1990-01-13,1,2.5\n1990-01-14,1,0.5\n", {}, "no name"),
        ("1990-01-13,1,2.5\n1990-01-14,1,0.5\n", {}, "no name"),
        ("date,Rain,Ulm\n1990-01-13,1,2\n", {}, "--value-column.*--layout"),
        ("date,tmax,tmin\n1990-01-13,1,2\n", {}, "--value-column"),
        (rows("date,gauge,a,b", "1990-01-{d},{g},{v},1"), {}, "--value-column"),
        (
            rows("date,gauge,rain", "1990-01-{d},{g},{v}") + "1990-01-15,,3\n",
            {},
            "line 6 has no gauge",
        ),
        ("A,B\n1,2\n3,4\n", {}, "--time-column"),
        ("station,month,rain\nA,1,2\nB,2,4\n", {}, "--time-column"),
        ("year,day,A\n1990,1,2\n1990,2,3\n1990,1,5\n", {}, "no column of months"),
        (WIDE + "time,C,D\n1990-01-15,1,2\n", {}, "another table"),
        (WIDE + "time,C,D\n" + "1990-01-15,1,2\n" * 3, {}, "another table"),
        ("date,rain\n1990-01-13,1\nStation: B\ndate,rain\n1990-01-14,2\n", {}, "another table"),
        ("date,h,rain\n1990-01-13,1,0\n1990-01-13,2,4\n", {}, "--value-column"),
        ("date,A,date,B\n1990-01-13,1,1990-01-14,2\n", {}, "times of their own"),
        ("date,gauge,cumulative rain\n1990-01-13,A,1\n", {}, "running total"),
        ("time A B\n1990-01-13 1 2\n1990-01-14 1\n1990-01-15 1 2\n", {}, "line 3 has 2 cells"),
        ("date,tmax\n1990-01-13,1\n", {}, "--value-column"),
        ("time,A (in),B\n1990-01-13,1,2\n", {}, "--units"),
        ("time,A,B\n", {}, "no rows"),
        ("", {}, "no table"),
        ("\n1", {}, "no table"),
        ("<html><body>404</body></html>", {}, "web page"),
        (WIDE, {"layout": "tall"}, "no layout"),
        (WIDE, {"layout": "month-per-row"}, "does not have the layout"),
        (WIDE, {"time_column": "when"}, "no single column named 'when'"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_cause(read, text, options, message):
    with pytest.raises(rg.InputError, match=message):
        read(text, **options)


def test_options_name_any_column(read):
    text = rows("a,b,c,d,e,f", "1,{g},1990,1,{d},{v}")
    assert spelled(read(text, time_column="c,d,e", gauge_column="b", value_column="6")) == TWO


def test_a_line_that_stops_short_is_not_passed_in_silence(write):
    with pytest.warns(rg.RainnetWarning, match="line 4.*stops short"):
        rg.read_rainfall(write(WIDE + "1990-01-15,1"))
