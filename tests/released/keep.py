"""Keep the results of cases: python -m tests.released.keep CASE..., with patterns like 'grid_*'.

It runs whichever rainnet_geo Python imports. Values that still match stay as they were kept, so
the diff holds only what changed.
"""

import json
import runpy
import sys
from fnmatch import filter as matching
from unittest.mock import patch

import rainnet_geo as rg
from tests.released import results
from tests.released.cases import CASES


def rainnet(*words):
    with patch("sys.argv", ["rainnet", *map(str, words), "--progress", "none"]):
        try:
            runpy.run_module("rainnet_geo", run_name="__main__")
        except SystemExit as stop:
            if stop.code:
                raise


def keep(name):
    lines, values = results.outcome(name, rainnet)
    kept, changed = results.kept_values(name), results.changes(name, values)
    rows = {key: new if key in changed else kept.get(key, new) for key, new in values.items()}
    text = ",\n".join(
        f"{json.dumps(key)}: {json.dumps(rows[key], separators=(',', ':'))}" for key in sorted(rows)
    )
    results.kept_file(name).write_text(f"{{\n{text}\n}}\n", encoding="utf-8", newline="\n")

    pinned = results.pinned_lines()
    own = {line for line in pinned if line.startswith(f"{name}:")}
    text = "".join(f"{line}\n" for line in sorted(pinned - own | lines))
    results.LAYOUT.write_text(text, encoding="utf-8", newline="\n")
    print(f"{name}: {len(lines - own)} new pins, changed values: {changed or 'none'}")
    for line in sorted(own - lines):
        print(f"  LOST, though it was released: {line}")


if __name__ == "__main__":
    chosen = [matching(CASES, pattern) for pattern in sys.argv[1:]]
    if not chosen or not all(chosen):
        sys.exit(f"{__doc__}\nThe cases: {' '.join(CASES)}")
    print(f"Keeping the results of {rg.__file__}")
    for name in dict.fromkeys(name for names in chosen for name in names):
        keep(name)
