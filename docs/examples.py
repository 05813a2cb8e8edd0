"""The examples on a page of the manual, run as its reader would."""

import re
import runpy
import shlex
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path

ROOT = Path(__file__).parent.parent


def examples(page: Path) -> list[tuple[str, str]]:
    """The language and code of each block that runs. Blocks of `sh` or `text` are only shown."""
    return re.findall(r"^```(python|console)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def sample_of(page: Path) -> Path:
    """Colorado's folder, unless the page says `<!-- sample: synthetic_storm -->`."""
    named = re.findall(r"<!-- sample: (\w+) -->", page.read_text("utf-8"))
    return ROOT.joinpath("sample_data", *named)


def follow(page: Path, folder: Path, rainnet: Callable[..., object]) -> None:
    """Run the scripts that the page links to, and then its examples, in a copy of its sample."""
    names: dict[str, object] = {}
    with chdir(folder):
        for script in re.findall(r"\]\(([^)]+\.py)\)", page.read_text("utf-8")):
            runpy.run_path(str(page.parent / script), run_name="__main__")
        for language, code in examples(page):
            if language == "python":
                exec(compile(code, page.name, "exec"), names)
                continue
            for line in code.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "rainnet", f"{page.name} cannot run {line}"
                rainnet(*arguments)
