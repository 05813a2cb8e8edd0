"""The set-up's choices, with programs and an index that stand in for the real ones."""

import hashlib
import io
import os
import socket
import sys
import zipfile
from importlib.util import find_spec
from pathlib import Path

import pytest
from uv import find_uv_bin

from qgis_plugin.rainnet.runtime import Failure, uv
from qgis_plugin.rainnet.runtime.environment import Environment, Wheel
from qgis_plugin.rainnet.runtime.install import Installer
from qgis_plugin.rainnet.runtime.interpreters import Host, Interpreter

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the programs are shell scripts")

# As uv and as Python, it notes each call and does the least that the set-up looks for.
PROGRAM = """#!/bin/sh
echo "$(basename "$0") $1 $2 $3" >> "$CALLS"
for last; do :; done
put() { mkdir -p "$1/bin"; cp "$0" "$1/bin/$2"; }
case "$1 $2" in
  "--version ") echo "uv 99.0.0" ;;
  "python install") put "$7/$8" python3 ;;
  "venv "* | "-m venv") put "$last" python ;;
  "pip install") exit "${UV_STATUS:-0}" ;;
  "-c "*sysconfig*) echo '{"version": "3.14", "wide": true, "lacks": [], "build": "",' \
    '"machine": "arm64"}' ;;
  "-c "*) echo '{"event": "version", "message": "1"}' >&2 ;;
esac
"""
INDEX = "https://index.invalid/simple"


class Quiet:
    def __getattr__(self, name):
        return lambda *said: False


def index(tag="macosx_11_0_arm64", damage=b""):
    """What a package index would answer, by address."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as wheel:
        wheel.writestr(f"uv-{uv.VERSION}.data/scripts/uv", PROGRAM)
    name, digest = f"uv-{uv.VERSION}-py3-none-{tag}.whl", hashlib.sha256(packed.getvalue())
    links = (name.replace(tag, "win_amd64"), name.replace(uv.VERSION, "9.9.9"), name)
    page = "".join(f'<a href="../../f/{link}#sha256={digest.hexdigest()}">uv</a>' for link in links)
    return {
        f"{INDEX}/uv/": page.encode(),
        f"https://index.invalid/f/{name}": packed.getvalue() + damage,
    }


@pytest.fixture
def mac(tmp_path, monkeypatch):
    """Set up on a Mac that has neither uv nor Python. Gives the calls that made and filled it."""
    monkeypatch.setenv("CALLS", str(tmp_path / "calls"))
    (tmp_path / "rainnet_geo-1-py3-none-any.whl").touch()
    wheel = Wheel(tmp_path / "rainnet_geo-1-py3-none-any.whl")

    def set_up(answers):
        host = Host("darwin", tmp_path, {"PIP_INDEX_URL": INDEX}, tmp_path, "arm64", 24)
        made = Installer(host, tmp_path / "home", Quiet(), {}, answers.__getitem__).install(wheel)
        assert Environment.all_in(tmp_path / "home") == [made]
        assert made.identity == wheel.identity
        calls = map(str.split, (tmp_path / "calls").read_text().splitlines())
        (tmp_path / "calls").unlink()
        return [" ".join(c[:3]) for c in calls if c[2:] and (c[0] == "uv" or c[1] == "-m")]

    return set_up


def test_a_mac_without_python_gets_uv_and_a_python_and_a_repair_needs_neither_again(mac, tmp_path):
    with_uv = ["uv venv --no-project", "uv pip install"]
    assert mac(index()) == ["uv python install", *with_uv]
    assert (tmp_path / "home/python/cpython-3.14-macos-aarch64-none").is_dir()
    assert mac({}) == with_uv


def test_an_old_uv_and_a_later_python_are_passed_over(mac, tmp_path):
    (folder := tmp_path / "opt/homebrew/bin").mkdir(parents=True)
    for name in ("uv", "python3"):
        (folder / name).write_text(PROGRAM.replace("99.0.0", "0.4.30").replace("3.14", "3.15"))
        (folder / name).chmod(0o755)
    assert mac(index())[0] == "uv python install"
    assert (tmp_path / f"home/uv-{uv.VERSION}/uv").exists()


def test_pip_installs_into_the_fetched_python_if_uv_fails(mac, monkeypatch):
    monkeypatch.setenv("UV_STATUS", "1")
    assert mac(index())[-3:] == ["uv pip install", "python3 -m venv", "python -m pip"]


@pytest.mark.parametrize("answers", [index(damage=b"!"), index("macosx_10_12_x86_64")])
def test_a_damaged_or_absent_uv_is_never_run_and_leaves_the_work_to_pip(mac, tmp_path, answers):
    with pytest.raises(Failure, match="No suitable Python"):
        mac(answers)
    python = tmp_path / "usr/local/bin/python3"
    python.parent.mkdir(parents=True)
    python.write_text(PROGRAM)
    python.chmod(0o755)
    assert mac(answers) == ["python3 -m venv", "python -m pip"]


@pytest.mark.parametrize(
    ("platform", "build"), [("darwin", "macos-aarch64"), ("win32", "windows-x86_64")]
)
def test_on_arm_the_python_to_fetch_is_the_one_that_has_wheels(platform, build):
    assert f"3.14-{build}" in uv.python_to_fetch(Host(platform, Path(), {}, Path(), "arm64"))


def test_uv_is_given_the_index_and_certificate_of_pips_settings(tmp_path):
    (tmp_path / ".config/pip").mkdir(parents=True)
    (tmp_path / ".config/pip/pip.conf").write_text(f"[global]\nindex-url = {INDEX}\ncert = a.pem\n")
    host = Host("linux", tmp_path, {"HOME": str(tmp_path), "PIP_CERT": "b.pem"}, tmp_path)
    assert (
        uv.variables(host).items() >= {"UV_DEFAULT_INDEX": INDEX, "SSL_CERT_FILE": "b.pem"}.items()
    )


def test_without_a_network_the_set_up_says_so_and_keeps_the_old_environment(
    plugin_zip, tmp_path, monkeypatch
):
    with zipfile.ZipFile(plugin_zip) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith(".whl"))
        wheel = Wheel(Path(archive.extract(name, tmp_path)))
    home = tmp_path / "home"
    old = Environment.new(home)
    old.folder.mkdir(parents=True)
    old.mark_complete(wheel)
    for variable in list(os.environ):
        if variable.startswith(("PIP_", "UV_")) or variable.upper().endswith("_PROXY"):
            monkeypatch.delenv(variable)
    # Lending this pip to the new environments saves installing it there.
    (tmp_path / "lent").mkdir()
    (tmp_path / "lent/pip").symlink_to(find_spec("pip").submodule_search_locations[0])
    python = tmp_path / "python"
    python.write_text(
        f'#!/bin/sh\n[ "$2" = venv ] && set -- "$@" --without-pip\nexec "{sys.executable}" "$@"\n'
    )
    python.chmod(0o755)
    with socket.socket() as deaf:  # bound but not listening, so every connection is refused
        deaf.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{deaf.getsockname()[1]}/simple"
        variables = {"PIP_CONFIG_FILE": os.devnull, "PIP_INDEX_URL": address, "PIP_RETRIES": "1"}
        variables |= {
            "UV_NO_CONFIG": "1",
            "UV_HTTP_RETRIES": "0",
            "PYTHONPATH": str(tmp_path / "lent"),
        }
        host = Host(sys.platform, tmp_path, variables | {"PATH": str(Path(find_uv_bin()).parent)})
        with pytest.raises(Failure, match="could not be downloaded"):
            Installer(host, home, Quiet(), variables, pytest.fail).install(
                wheel, Interpreter(python)
            )
    assert list(home.iterdir()) == [old.folder] and Environment.current(home) == old
