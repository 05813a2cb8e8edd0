"""Fill in README.md, where `<!-- module.function -->` stands before each table."""

import re
from importlib import import_module

from benchmarks.networks import ROOT

PAGE = ROOT / "benchmarks" / "papers" / "README.md"


def filled(text):
    def rewritten(match):
        function = getattr(import_module(f"benchmarks.papers.{match[1]}"), match[2])
        return f"<!-- {match[1]}.{match[2]} -->\n{function()}\n"

    return re.sub(r"<!-- (\w+)\.(\w+) -->\n(?:\|.*\n)*", rewritten, text)


if __name__ == "__main__":
    PAGE.write_text(filled(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
