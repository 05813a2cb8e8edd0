"""Finding Python, in folder trees laid out as each system's are. This needs no QGIS."""

import os
import platform
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest

from qgis_plugin.rainnet.runtime import Failure
from qgis_plugin.rainnet.runtime.environment import Environment
from qgis_plugin.rainnet.runtime.install import register_libraries
from qgis_plugin.rainnet.runtime.interpreters import VERSION, Host, Interpreter, candidates, choose

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the trees' programs are shell scripts")


def python(path, version="3.14", wide="true", lacks="", build="", machine="arm64"):
    """A program that answers the probe as that Python would."""
    path.parent.mkdir(parents=True, exist_ok=True)
    system = f'"build": "{build}", "machine": "{machine}"'
    answer = f'{{"version": "{version}", "wide": {wide}, "lacks": [{lacks}], {system}}}'
    path.write_text(f"#!/bin/sh\necho '{answer}'\n")
    path.chmod(0o755)
    return path


def found(host):
    return choose(candidates(host), host, lambda: False)


def windows(root, version):
    bundled = "Python" + version.replace(".", "")
    install = root / "Program Files" / "QGIS 3.40.5"
    python(install / "bin" / "python.exe")
    python(install / "apps" / bundled / "python.exe", version)
    store = root / "Users/Zoë/AppData/Local/Microsoft/WindowsApps"
    python(store / "python.exe").write_text("#!/bin/sh\necho Python was not found\nexit 49\n")
    variables = {
        "LOCALAPPDATA": str(root / "Users/Zoë/AppData/Local"),
        "PROGRAMFILES": str(root / "Program Files"),
        "PATH": f"{install / 'bin'};{store};",
    }
    return Host("win32", install / "apps" / bundled, variables), install


def macos(root):
    bundle = root / "Applications/QGIS-LTR.app/Contents/MacOS"
    python(bundle / "bin" / "python3")
    python(root / "usr/bin/python3")
    variables = {"HOME": str(root / "Users/zoë"), "PATH": f"{bundle / 'bin'}:{root / 'usr/bin'}"}
    return Host("darwin", bundle, variables, root)


def test_the_python_is_the_one_that_the_project_is_tested_on():
    assert (Path(__file__).parents[2] / ".python-version").read_text().strip() == VERSION


def test_on_windows_qgis_lends_its_own_python_with_its_dlls(tmp_path):
    host, install = windows(tmp_path, "3.14")
    assert found(host) == Interpreter(install / "apps/Python314/python.exe", install / "bin")


@pytest.mark.parametrize("place", ["Users/Zoë/AppData/Local/Programs/Python", "Program Files"])
def test_an_older_qgis_on_windows_takes_the_python_from_python_org(tmp_path, place):
    host, _ = windows(tmp_path, "3.12")
    python(tmp_path / place / "Python314-32/python.exe", wide="false")
    python(tmp_path / place / "Python315/python.exe", "3.15")
    wanted = python(tmp_path / place / "Python314/python.exe")
    assert found(host) == Interpreter(wanted)


def test_windows_without_a_suitable_python_is_told_where_to_get_one(tmp_path):
    host, _ = windows(tmp_path, "3.9")
    with pytest.raises(Failure, match=r"(?s)3\.14.*python\.org.*is Python 3\.9.*does not run"):
        found(host)


def test_a_windows_environment_registers_the_dlls_when_it_starts(tmp_path, monkeypatch):
    libraries = tmp_path / "Zoë's QGIS" / "bin"
    libraries.mkdir(parents=True)
    register_libraries(Environment(tmp_path), libraries)
    registered = []
    monkeypatch.setattr(os, "add_dll_directory", registered.append, raising=False)
    exec((tmp_path / "Lib/site-packages/rainnet-dlls.pth").read_text("ascii"))
    assert registered == [str(libraries)]


@pytest.mark.parametrize(
    "place",
    [
        "Library/Frameworks/Python.framework/Versions/3.14/bin/python3",
        "opt/homebrew/bin/python3.14",
        "usr/local/bin/python3",
        "Users/zoë/.local/share/uv/python/cpython-3.14.2-macos-aarch64-none/bin/python3",
        "Users/zoë/miniforge3/bin/python3",
    ],
)
def test_on_macos_an_outside_python_is_found_though_it_is_not_on_the_path(tmp_path, place):
    outside = python(tmp_path / place)
    assert found(macos(tmp_path)).path == outside


def test_on_macos_neither_the_bundled_python_nor_apples_is_tried(tmp_path):
    assert candidates(macos(tmp_path)) == []
    with pytest.raises(Failure, match=r"python\.org"):
        found(macos(tmp_path))


def test_apple_silicon_passes_over_a_python_for_intel(tmp_path):
    python(tmp_path / "usr/local/bin/python3.14", machine="x86_64")
    native = python(tmp_path / "opt/local/bin/python3.14")
    assert found(macos(tmp_path)).path == native


@pytest.mark.parametrize(
    ("release", "kernel", "is_served"),
    [
        ("23.1.0", "ARM64_T6000", True),
        ("22.6.0", "ARM64_T8103", False),
        ("24.0.0", "X86_64", False),
    ],
)
def test_a_qgis_for_intel_sets_up_only_on_apple_silicon_with_macos_14(
    monkeypatch, release, kernel, is_served
):
    version = f"Darwin Kernel Version {release}: root:xnu/RELEASE_{kernel}"
    with monkeypatch.context() as mac:
        mac.setattr(sys, "platform", "darwin")
        mac.setattr(
            platform, "uname", lambda: platform.uname_result("", "", release, version, "x86_64")
        )
        host = Host.here()
    with nullcontext() if is_served else pytest.raises(Failure, match="Apple silicon and macOS 14"):
        host.check()


def test_windows_on_arm_takes_a_python_for_x64(tmp_path):
    host, _ = windows(tmp_path, "3.9")
    python(tmp_path / "Program Files/Python314-arm64/python.exe", build="win-arm64")
    x64 = python(tmp_path / "Program Files/Python314/python.exe", build="win-amd64")
    assert found(host).path == x64


def test_linux_without_the_venv_module_is_told_its_package(tmp_path):
    python(tmp_path / "usr/bin/python3", lacks='"ensurepip"')
    python(tmp_path / "usr/bin/python3-config")
    with pytest.raises(Failure, match=r"(?s)python3\.14-venv.*lacks ensurepip"):
        found(Host("linux", tmp_path / "usr", {"PATH": "/no/such/folder"}))


def test_a_later_python_is_never_taken_since_it_lacks_wheels(tmp_path):
    host = Host("linux", tmp_path, {})
    python(tmp_path / "bin/python3.15", "3.15")
    with pytest.raises(Failure, match=r"(?s)Install Python 3\.14.*is Python 3\.15"):
        found(host)
    wanted = python(tmp_path / "bin/python3.14")
    assert found(host).path == wanted


def test_a_real_python_passes_the_probe(tmp_path):
    real, absent = Interpreter(Path(sys.executable)), Interpreter(tmp_path / "python3")
    assert choose([absent, real], Host.here(), lambda: False) == real
