"""The examples on a page of the manual, run as its reader would."""

import re
import shlex
import shutil
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path

ROOT = Path(__file__).parent.parent


def examples(page: Path) -> list[tuple[str, str]]:
    """The language and code of each block that runs. Blocks of `sh` or `text` are only shown."""
    return re.findall(r"^```(python|console)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def follow(page: Path, folder: Path, rainnet: Callable[..., object]) -> None:
    """Run them in `folder`, which becomes a copy of the sample.

    That is Colorado, unless the page says `<!-- sample: synthetic_storm -->`.
    """
    named = re.findall(r"<!-- sample: (\w+) -->", page.read_text("utf-8"))
    names: dict[str, object] = {}
    with chdir(shutil.copytree(ROOT.joinpath("sample_data", *named), folder)):
        for language, code in examples(page):
            if language == "python":
                exec(compile(code, page.name, "exec"), names)
                continue
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("rainnet "):
                    rainnet(*shlex.split(line, comments=True)[1:])
