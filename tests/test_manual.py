"""The examples of the manual and of `help()` run, and the manual's links lead somewhere."""

import doctest
import re
import shutil
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

from docs.examples import examples, follow, sample_of
from docs.make_reference import public

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.filterwarnings("ignore::rainnet_geo.RainnetWarning")
@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run(page, rainnet, tmp_path):
    matplotlib.use("agg")
    folder = shutil.copytree(sample_of(page), tmp_path / "sample")
    if sample_of(page) == ROOT / "sample_data":  # four years take the same path as fifty
        header, *months = (folder / "rain.csv").read_text("utf-8").splitlines(keepends=True)
        (folder / "rain.csv").write_text("".join([header, *months[-48:]]), "utf-8")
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
