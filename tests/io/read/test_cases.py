"""Files of kinds that are easily misread. `tests/files/cases/README.md` explains `case.json`."""

import json
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

from rainnet_geo.cli.main import main

CASES = Path(__file__).parents[2] / "files" / "cases"
CLOSE = 0.002  # mm; for places, degrees or metres


def runs():
    for path in sorted(CASES.glob("*/case.json")):
        cases = json.loads(path.read_text("utf-8"))
        for number, case in enumerate(cases if isinstance(cases, list) else [cases], 1):
            yield pytest.param(path.parent, case, id=f"{path.parent.name}-{number}")


@dataclass
class Conversion:
    arguments: list[str]
    folder: Path

    def __post_init__(self):
        self.result = self.write("out.csv")

    def write(self, name):
        arguments = ["convert", *self.arguments, "-o", str(self.folder / name)]
        return CliRunner().invoke(main, arguments, catch_exceptions=False)

    def said(self, status):
        assert self.result.exit_code == status, self.result.stderr
        return self.result.stderr.replace(str(self.folder), "")

    def rows(self, wanted):
        """Where an id is open, the one gauge that is not wanted by its id is called "*"."""
        self.said(0)
        rows = pd.read_csv(self.folder / "out.csv", dtype={"gauge": str}, keep_default_na=False)
        others = set(rows["gauge"]) - set(wanted)
        if "*" in wanted and len(others) == 1:
            rows["gauge"] = rows["gauge"].replace(others.pop(), "*")
        return rows

    def refuse_naming(self, words):
        error = self.said(2).split("Error:", 1)[-1]
        assert "No such option" not in error
        assert any(word.casefold() in error.casefold() for word in words), error

    def warn_naming(self, words):
        assert any(word.casefold() in self.said(0).casefold() for word in words), self.said(0)

    def readings(self, readings):
        rows = self.rows([gauge for _, gauge, _ in readings])
        got = {(pd.Timestamp(row.time), row.gauge): row.rainfall for row in rows.itertuples()}
        right = {(pd.Timestamp(time), gauge): mm for time, gauge, mm in readings}
        assert got == pytest.approx(right, abs=CLOSE)

    def totals(self, totals):
        by_gauge = self.rows(totals).groupby("gauge")["rainfall"]
        sums = {gauge: mm for gauge, (_, mm) in totals.items()}
        assert by_gauge.sum().to_dict() == pytest.approx(sums, abs=CLOSE)
        for gauge, (count, _) in totals.items():
            assert count in (None, by_gauge.count()[gauge]), gauge

    def gauges(self, gauges):
        self.said(0)
        assert self.write("out.nc").exit_code == 0
        with xr.open_dataset(self.folder / "out.nc") as file:
            places = file.drop_dims("time").to_dataframe().to_dict("index")
        for gauge, traits in gauges.items():
            found = {name: places.get(gauge, {}).get(name) for name in traits}
            assert found == pytest.approx(traits, abs=CLOSE)

    def either(self, choices):
        faults = []
        for choice in choices:
            try:
                return self.holds(choice)
            except AssertionError as fault:
                faults.append(str(fault))
        raise AssertionError("\nor ".join(faults))

    def holds(self, case):
        expectations = case.keys() - {"about", "today", "args"}
        assert expectations
        for name in sorted(expectations):
            getattr(self, name)(case[name])


@pytest.mark.parametrize(("folder", "case"), list(runs()))
def test_a_file_is_read_right_or_the_message_names_the_remedy(folder, case, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    Conversion(case["args"], tmp_path).holds(case)
