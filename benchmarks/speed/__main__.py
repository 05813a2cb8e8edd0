"""python -m benchmarks.speed [--quick] [GROUP ...]"""

import os
import platform
import time
from importlib.metadata import version

import click

from benchmarks.speed import commands, library, release, scale
from benchmarks.speed.table import HEADER, Failure, Row, Unavailable

GROUPS = {
    "kriging": library.kriging,
    "auto": library.auto,
    "seo": library.seo,
    "polygons": library.polygons,
    "start": commands.start,
    "basins": commands.basins,
    "stream": commands.stream,
    "release": release.release,
    "large": scale.large,
    "national": scale.national,
    "tenfold": scale.tenfold,
}
PACKAGES = ("rainnet-geo", "numpy", "numba")


@click.command()
@click.argument("groups", nargs=-1, type=click.Choice(list(GROUPS)))
@click.option("--quick", is_flag=True, help="Run small jobs, to which the targets do not apply.")
def main(groups, quick):
    """Print time and memory beside other tools, for all the groups of rows or those named."""
    started = time.perf_counter()
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores; {versions}")
    print(f"\n{HEADER}")
    failures = []
    for name in groups or GROUPS:
        try:
            for row in GROUPS[name](quick):
                print(row.line(judged=not quick), flush=True)
        except Unavailable as reason:
            print(Row(name, f"not run: {reason}").line(judged=False))
        except Failure as failure:
            print(Row(name, "FAILED").line(judged=False))
            failures.append(str(failure))
    print(f"\nThe run took {time.perf_counter() - started:.0f} s.")
    if failures:
        raise SystemExit("\n".join(failures))


if __name__ == "__main__":
    main()
