"""The zip meets the plugin site's rules, and its code suits every QGIS. This needs no QGIS."""

import ast
import configparser
import email
import io
import re
import sys
import zipfile
from pathlib import PurePosixPath

import pytest

import rainnet_geo
from qgis_plugin import build
from qgis_plugin.rainnet.runtime import Failure, uv
from qgis_plugin.rainnet.runtime.interpreters import Host


@pytest.fixture(scope="module")
def members(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as archive:
        return {PurePosixPath(name): archive.read(name) for name in archive.namelist()}


@pytest.fixture(scope="module")
def modules(members):
    """Parsed as Python 3.9, which QGIS had on Windows until 2024."""
    sources = {path: text for path, text in members.items() if path.suffix == ".py"}
    return {path: ast.parse(text, feature_version=(3, 9)) for path, text in sources.items()}


def metadata(path):
    parser = configparser.ConfigParser()
    with zipfile.ZipFile(path) as archive:
        parser.read_string(archive.read("rainnet/metadata.txt").decode())
    return parser["general"]


def test_the_zip_holds_one_package_and_nothing_that_the_site_refuses(plugin_zip, members):
    assert plugin_zip.stat().st_size < 25e6
    assert {path.parts[0] for path in members} == {"rainnet"}
    assert {path.name for path in members if path.suffix != ".py"} == {
        ".bandit",
        "LICENSE",
        "LICENSE-sample.txt",
        "icon.svg",
        "metadata.txt",
        f"rainnet_geo-{rainnet_geo.__version__}-py3-none-any.whl",
    }


def test_the_metadata_is_complete_but_invents_no_address(plugin_zip):
    general = metadata(plugin_zip)
    assert all(general[key] for key in ("name", "description", "about", "author"))
    assert general["version"] == rainnet_geo.__version__
    assert (general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert (general["hasProcessingProvider"], general["supportsQt6"]) == ("yes", "True")
    assert not any(general[key] for key in ("email", "tracker", "repository"))


def test_the_set_up_falls_back_on_pips_own_default_index(plugin_zip, tmp_path, monkeypatch):
    from pip._internal.models.index import PyPI

    host = Host("linux", tmp_path, {}, tmp_path, "x86_64", 0)
    with pytest.raises(Failure, match="No package index"):
        uv.package_index(host)
    with zipfile.ZipFile(plugin_zip) as archive:
        monkeypatch.setattr(uv, "_METADATA", archive.extract("rainnet/metadata.txt", tmp_path))
    assert uv.package_index(host) == PyPI.simple_url


def test_the_zip_and_its_wheel_carry_and_name_both_licences(plugin_zip, members):
    files = {path.name: content for path, content in members.items()}
    mit, gpl = files["LICENSE"], files["LICENSE-sample.txt"]
    assert b"Permission is hereby granted, free of charge" in mit
    assert re.search(rb"(?s)GENERAL PUBLIC LICENSE\s+Version 2,.*END OF TERMS AND CONDITIONS", gpl)
    name = f"rainnet_geo-{rainnet_geo.__version__}"
    with zipfile.ZipFile(io.BytesIO(files[f"{name}-py3-none-any.whl"])) as wheel:
        about = email.message_from_bytes(wheel.read(f"{name}.dist-info/METADATA"))
        listed = about.get_all("License-File")
        assert {wheel.read(f"{name}.dist-info/licenses/{file}") for file in listed} == {mit, gpl}
        assert wheel.read("rainnet_geo/sample_data/LICENSE.txt") == gpl
    assert about["License-Expression"] == "MIT AND GPL-2.0-or-later"
    assert metadata(plugin_zip)["license"] == about["License-Expression"]


def test_a_publisher_gives_the_addresses(tmp_path, monkeypatch):
    given = {"email": "rain@example.org", "tracker": "https://example.org/my%20issues"}
    options = [f"--{key}={value}" for key, value in given.items()]
    (wheel := tmp_path / "rainnet_geo-1-py3-none-any.whl").touch()
    monkeypatch.setattr(build, "_build_wheel", lambda folder: wheel)
    monkeypatch.setattr(sys, "argv", ["build.py", "-o", str(tmp_path / "a.zip"), *options])
    build.main()
    assert {key: metadata(tmp_path / "a.zip")[key] for key in given} == given


def test_the_plugin_imports_only_qgis_and_the_standard_library(modules):
    imported = set()
    for node in (node for tree in modules.values() for node in ast.walk(tree)):
        if isinstance(node, ast.Import):
            imported |= {alias.name.split(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            imported.add(node.module.split(".")[0])
    assert imported - sys.stdlib_module_names == {"qgis"}


def test_annotations_that_python_39_cannot_evaluate_are_postponed(modules):
    for path, tree in modules.items():
        hints = [getattr(n, key, None) for n in ast.walk(tree) for key in ("annotation", "returns")]
        if any("|" in ast.unparse(hint) for hint in hints if hint):
            assert "from __future__ import annotations" in ast.unparse(tree), path


def test_enums_are_scoped_as_qt6_demands(qgis, modules):
    def steps(desk, names):
        import enum

        from qgis import core, gui
        from qgis.PyQt import QtCore, QtGui, QtNetwork, QtWidgets

        def is_member(owner, name):
            home = next(
                m for m in (core, gui, QtCore, QtGui, QtNetwork, QtWidgets) if hasattr(m, owner)
            )
            return isinstance(getattr(getattr(home, owner), name, None), (int, enum.Enum))

        return [name for name in names if is_member(*name)]

    code = "\n".join(map(ast.unparse, modules.values()))
    names = sorted(set(re.findall(r"\b(Q[A-Za-z]+)\.([A-Z]\w+)", code)))
    assert qgis(steps, names=[*names, ["Qt", "ISODate"]]) == [["Qt", "ISODate"]]
