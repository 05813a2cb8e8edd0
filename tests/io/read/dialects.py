"""Writing a known record as people do, by other means than the reader's."""

import csv
import io
from dataclasses import dataclass

import numpy as np
import pandas as pd

WORDS = [
    ("time", "gauge", "rainfall", "year", "month", "day"),
    ("Datum", "Stationsnummer", "Niederschlag", "Jahr", "Monat", "Tag"),
    ("Fecha", "Estación", "Precipitación", "Año", "Mes", "Día"),
    ("Date", "Poste", "Précipitations", "Année", "Mois", "Jour"),
    ("Data", "Código da estação", "Chuva", "Ano", "Mês", "Dia"),
    ("Data", "Stazione", "Pioggia", "Anno", "Mese", "Giorno"),
    ("Datum", "Station", "Neerslag", "Jaar", "Maand", "Dag"),
]
CHOICES = {
    "layout": ["wide", "long", "split wide", "split long", "gauge-per-row", "month-per-row"],
    "words": WORDS,
    "case": [str, str.upper, str.lower],
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "cp1252"],
    "separator": [",", ";", "\t", "|"],
    "decimal": [".", ","],
    "line_end": ["\n", "\r\n", "\r"],
    "quoting": [csv.QUOTE_MINIMAL, csv.QUOTE_ALL],
    "padding": ["", " "],
    "date": ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d %b %Y", "serial"],
    "missing": ["", "NA", "---", "-999", "-9999", "NULL"],
    "unit": [("", 1), ("mm", 1), ("0.1 mm", 0.1), ("cm", 10), ("inches", 25.4)],
    "above": [[], [["Our network"], []], [["Exported", "2024-03-01"], ["By", "Müller, J."]]],
    "below": [[], [[], []], [["End of data"]], "total"],
    "shuffled": [False, True],
    "empty_row": [False, True],
}


@dataclass(frozen=True)
class Dialect:
    layout: str = "wide"
    words: tuple = WORDS[0]
    case: object = str
    encoding: str = "utf-8"
    separator: str = ","
    decimal: str = "."
    line_end: str = "\n"
    quoting: int = csv.QUOTE_MINIMAL
    padding: str = ""
    date: str = "%Y-%m-%d"
    missing: str = ""
    unit: tuple = ("", 1)
    above: tuple = ()
    below: tuple = ()
    shuffled: bool = False
    empty_row: bool = False

    @classmethod
    def random(cls, random):
        return cls(**{name: some[random.integers(len(some))] for name, some in CHOICES.items()})

    def write(self, rain):
        """The bytes of a DataFrame in mm, which has a column per gauge."""
        header, rows = self._arranged(rain)
        if self.shuffled:
            rows = [rows[at] for at in np.random.default_rng(0).permutation(len(rows))]
        if self.empty_row:
            rows.insert(len(rows) // 2, [""] * len(header))
        below = self.below
        if below == "total":
            below = [["Total", *[""] * (len(header) - 2), "1234"]]
        title = [[f"Rainfall in {self.unit[0]}"]] if self.unit[0] else []
        text = io.StringIO()
        writer = csv.writer(
            text, delimiter=self.separator, lineterminator=self.line_end, quoting=self.quoting
        )
        writer.writerows([*title, *self.above])
        writer.writerows([self.padding + cell for cell in row] for row in [header, *rows])
        writer.writerows(below)
        return text.getvalue().encode(self.encoding)

    def _arranged(self, rain):
        time, gauge, amount, *calendar = map(self.case, self.words)
        ids, steps = list(rain), rain.index
        cells = [[self._cell(value) for value in row] for row in rain.to_numpy().tolist()]
        names, stamps = [time], [[self._stamp(step)] for step in steps]
        if self.layout.startswith("split"):
            names, stamps = calendar, [[str(s.year), str(s.month), str(s.day)] for s in steps]
        if self.layout.endswith("wide"):
            return names + ids, [stamp + row for stamp, row in zip(stamps, cells, strict=True)]
        if self.layout.endswith("long"):
            return [gauge, *names, amount], [
                [id, *stamp, cell]
                for stamp, row in zip(stamps, cells, strict=True)
                for id, cell in zip(ids, row, strict=True)
            ]
        series = dict(zip(ids, zip(*cells, strict=True), strict=True))
        if self.layout == "gauge-per-row":
            return [gauge, *(stamp[0] for stamp in stamps)], [[id, *series[id]] for id in ids]
        months = {}
        for id in ids:
            for step, cell in zip(steps, series[id], strict=True):
                key = (id, str(step.year), str(step.month))
                months.setdefault(key, [self.missing] * 31)[step.day - 1] = cell
        days = [f"{calendar[2]}{day}" for day in range(1, 32)]
        return [gauge, *calendar[:2], *days], [[*key, *row] for key, row in months.items()]

    def _cell(self, mm):
        return self.missing if mm != mm else f"{mm / self.unit[1]:.15g}".replace(".", self.decimal)

    def _stamp(self, step):
        if self.date == "serial":
            return str((step - pd.Timestamp(1899, 12, 30)).days)
        return step.strftime(self.date)


def random_rain(random):
    """Daily rain with gaps, for long enough to tell days from months."""
    steps, count = random.integers(14, 70), random.integers(1, 7)
    days = pd.date_range(
        pd.Timestamp(1930, 1, 1) + pd.Timedelta(days=random.integers(33_000)), periods=steps
    )
    pattern = random.choice(["{:06}", "{}", "G{}", "São João {}", "St. Mary's, {}", "={}"])
    ids = [pattern.format(number) for number in random.choice(9000, count, replace=False)]
    values = np.round(random.gamma(0.7, 8, (steps, count)), 1) * (
        random.random((steps, count)) < 0.6
    )
    values[1:-1][random.random((steps - 2, count)) < 0.2] = np.nan
    return pd.DataFrame(values.clip(max=80), days, ids)
