"""The examples of the manual and of `help()` run, and the manual's links lead somewhere."""

import doctest
import re
import shutil
from pathlib import Path

import geopandas as gpd
import matplotlib
import pandas as pd
import pytest
from matplotlib import pyplot

from docs.examples import examples, follow, sample_of
from docs.make_reference import public

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def thin_out(colorado):
    """Three years, half the gauges and two basins take the same paths as all of them."""
    rain = pd.read_csv(colorado / "rain.csv", index_col=0)
    rain.iloc[-36:, ::2].to_csv(colorado / "rain.csv")
    gpd.read_file(colorado / "catchments.shp")[:2].to_file(colorado / "catchments.shp")


@pytest.mark.filterwarnings("ignore::rainnet_geo.RainnetWarning")
@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run(page, rainnet, tmp_path):
    matplotlib.use("agg")
    folder = shutil.copytree(sample_of(page), tmp_path / "sample")
    if sample_of(page) == ROOT / "sample_data":
        thin_out(folder)
    follow(page, folder, rainnet)


@pytest.mark.filterwarnings("ignore::rainnet_geo.RainnetWarning")
@pytest.mark.parametrize("name", public())
def test_the_example_in_help_prints_what_it_shows(name, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(public()[name].__doc__, {}, name, None, None)
    options = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    differences = []
    doctest.DocTestRunner(verbose=False, optionflags=options).run(example, out=differences.append)
    pyplot.close("all")
    assert not differences, "".join(differences)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, _, anchor in re.findall(
        r"\]\((?!http)([^)#]*)(#([^)]*))?\)", page.read_text("utf-8")
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings
            ]
