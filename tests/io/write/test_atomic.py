import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio

from rainnet_geo import OutputError
from rainnet_geo.io.write.atomic import check_output, protecting, together, whole
from rainnet_geo.io.write.fields import write_field
from rainnet_geo.io.write.tables import write_means
from tests.io.write.written import GRID, axis, field, in_blocks, means

resource = pytest.importorskip("resource")

SUFFIXES = [".tif", ".nc", ".zarr", ".csv"]
WIDE = replace(GRID, rows=90, columns=90)


def content(folder):
    """Everything in a folder, hidden or not."""
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def write_text(path, text):
    with whole(path) as (draft,):
        draft.write_text(text)


@contextmanager
def room_for(size):
    """No file can grow beyond `size` bytes, as on a disk that fills up."""
    earlier = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(size), earlier[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, earlier)


@pytest.mark.parametrize("share", [0.01, 0.5, 0.999])
@pytest.mark.parametrize("name", [*(f"map{s}" for s in SUFFIXES), "means.gpkg", "means.nc"])
def test_a_full_disk_leaves_the_earlier_output_whole(name, share, tmp_path):
    def write():
        if name.startswith("map"):
            write_field(in_blocks(field(target=WIDE)), tmp_path / name, axis=axis())
        else:
            write_means(means(pd.date_range("2001", periods=500)), tmp_path / name)

    write()
    before = content(tmp_path)
    largest = max(len(data) for data in before.values() if data)
    with pytest.raises(OutputError, match=f"{name}.* disk has room"), room_for(share * largest):
        write()
    assert content(tmp_path) == before


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_ctrl_c_leaves_the_earlier_output_whole(suffix, tmp_path):
    def interrupted():
        yield field().head(time=2) + 1
        raise KeyboardInterrupt

    write_field([field()], tmp_path / f"map{suffix}", axis=axis())
    before = content(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        write_field(interrupted(), tmp_path / f"map{suffix}", axis=axis())
    assert content(tmp_path) == before


def test_a_kill_leaves_the_earlier_output_whole_and_the_next_run_tidies_up(tmp_path):
    script = (
        "import os, sys\n"
        "from rainnet_geo.io.write.atomic import whole\n"
        "with whole(sys.argv[1]) as (draft,):\n"
        "    draft.write_text('half')\n"
        "    os.kill(os.getpid(), 9)\n"
    )
    path = tmp_path / "out.csv"
    path.write_text("earlier")
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == -signal.SIGKILL
    assert path.read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 2
    write_text(path, "new")
    assert content(tmp_path) == {path: b"new"}


def test_outputs_written_together_appear_all_or_none(tmp_path):
    with pytest.raises(ZeroDivisionError), together():
        write_text(tmp_path / "new" / "a.csv", "a")
        write_text(tmp_path / "new" / "b.csv", str(1 / 0))
    assert not content(tmp_path)
    with together():
        write_text(tmp_path / "a.csv", "a")
        write_text(tmp_path / "b.csv", "b")
    assert content(tmp_path) == {tmp_path / "a.csv": b"a", tmp_path / "b.csv": b"b"}


def test_if_one_file_cannot_be_replaced_all_are_put_back_and_the_new_kept(tmp_path, monkeypatch):
    write_field([field()], tmp_path / "map.tif", axis=axis())
    before, rename = content(tmp_path), Path.replace

    def refuse_one(source, target):
        if target == tmp_path / "map_probability.tif":
            raise PermissionError(13, "The file is in use")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", refuse_one)
    with pytest.raises(OutputError, match=r"in use.*kept in .*rainnet-new-1"):
        write_field([field() + 1], tmp_path / "map.tif", axis=axis())
    for name, variable in (("map", "rainfall"), ("map_probability", "probability")):
        with rasterio.open(tmp_path / "rainnet-new-1" / f"{name}.tif") as file:
            np.testing.assert_array_equal(file.read(), field()[variable] + 1)
    shutil.rmtree(tmp_path / "rainnet-new-1")
    assert content(tmp_path) == before


def test_statistics_of_the_earlier_raster_go_with_it(tmp_path):
    (tmp_path / "map.tif.aux.xml").write_text("stale")
    write_text(tmp_path / "map.tif", "new")
    assert [path.name for path in tmp_path.iterdir()] == ["map.tif"]


@pytest.mark.parametrize(
    "name", ["rain.csv", "sub/../rain.csv", "link.csv", "hard.csv", "c.dbf", "sub/a.csv"]
)
def test_an_input_is_never_overwritten_under_any_name(name, tmp_path):
    (tmp_path / "sub").mkdir()
    for given in ("rain.csv", "c.shp", "c.dbf", "sub/a.csv"):
        (tmp_path / given).write_text("input")
    (tmp_path / "link.csv").symlink_to("rain.csv")
    os.link(tmp_path / "rain.csv", tmp_path / "hard.csv")
    inputs = [tmp_path / given for given in ("rain.csv", "c.shp", "sub")]
    with protecting(inputs), pytest.raises(OutputError, match="overwrite an input"):
        write_text(tmp_path / name, "output")
    assert (tmp_path / name).read_text() == "input"


def test_a_sibling_does_not_overwrite_an_input(tmp_path):
    (tmp_path / "map_std.tif").write_text("input")
    with protecting([tmp_path / "map_std.tif"]), pytest.raises(OutputError, match="map_std"):
        write_field([field()], tmp_path / "map.tif", axis=axis())
    assert content(tmp_path) == {tmp_path / "map_std.tif": b"input"}


def test_a_folder_is_replaced_only_if_it_is_a_zarr_store(tmp_path):
    (tmp_path / "mine.zarr").mkdir()
    (tmp_path / "mine.zarr" / "thesis.txt").write_text("years of work")
    with pytest.raises(OutputError, match="not a Zarr store"):
        write_field([field()], tmp_path / "mine.zarr", axis=axis())
    for variables in (["rainfall", "std"], ["rainfall"]):
        write_field([field(variables=variables)], tmp_path / "map.zarr", axis=axis())
    assert not (tmp_path / "map.zarr" / "std").exists()


@pytest.mark.parametrize(("name", "cause"), [("", "a folder"), ("file/out.csv", "not a folder")])
def test_a_place_that_cannot_be_written_is_refused_before_the_work(name, cause, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OutputError, match=cause):
        check_output(tmp_path / name)


def test_two_outputs_may_not_share_a_name(tmp_path):
    with pytest.raises(OutputError, match="both named"), together():
        write_text(tmp_path / "a.csv", "flags")
        write_text(tmp_path / "a.csv", "cleaned")
