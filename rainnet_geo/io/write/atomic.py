"""Outputs appear whole or not at all, and never replace an input.

Each output is written in a hidden folder beside its place, and renamed when it is complete.
"""

import os
import secrets
import shutil
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from rainnet_geo.errors import OutputError, listing

PathLike = str | os.PathLike[str]

# GDAL and SQLite would apply these to the new file, though they describe the old one.
_STALE_ENDINGS = (".aux.xml", ".ovr", ".msk", "-wal", "-shm", "-journal")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")
_ZARR_MARKERS = (".zgroup", ".zarray", "zarr.json")
_SHARING_VIOLATION = 32  # Windows' error for a file that another program is using
_EARLIER = ".earlier"  # in a staging folder, the output that is being replaced
_PREFIX = ".rainnet-partial-"
_KEPT = "rainnet-new-"  # and a number: a folder of results that could not take their places


@dataclass
class _Batch:
    """Outputs that are published at one moment: each place with its draft."""

    cleanup: ExitStack
    drafts: dict[Path, Path] = field(default_factory=dict)


_inputs: ContextVar[tuple[Path, ...]] = ContextVar("inputs", default=())
_batch: ContextVar[_Batch | None] = ContextVar("batch", default=None)


@contextmanager
def protecting(paths: Iterable[PathLike]) -> Iterator[None]:
    """Inside this context no output may replace these files, or the files in these folders."""
    given = [_place(path) for path in paths]
    token = _inputs.set((*_inputs.get(), *(part for path in given for part in _parts(path))))
    try:
        yield
    finally:
        _inputs.reset(token)


def check_output(path: PathLike, suffixes: Collection[str] = ()) -> str:
    """Refuse an output that could not be written, before long work. Gives its lower-case suffix."""
    suffix = check_place(path, suffixes)
    check_closed(path)
    return suffix


def check_closed(path: PathLike) -> None:
    """Only before the work. Once there is a result, `whole` keeps it whatever is open."""
    if _is_open_elsewhere(_place(path)):
        raise OutputError(
            f"{path} cannot be replaced, since another program has it open. Close it there (in "
            "QGIS, remove its layers), or give the output another name."
        )


def check_place(path: PathLike, suffixes: Collection[str] = ()) -> str:
    """What must hold of an output both before and after the work. Gives its lower-case suffix."""
    suffix = Path(path).suffix.lower()
    if suffixes and suffix not in suffixes:
        raise OutputError(
            f"{path}: the name does not tell which format to write. "
            f"End it with {' or '.join(suffixes)}."
        )
    with _as_output_error([path]):
        place = _place(path)
        if _is_input(place):
            raise OutputError(f"{path} would overwrite an input. Give the output another name.")
        if place.is_dir() and suffix == ".zarr":
            if any(place.iterdir()) and not any((place / m).exists() for m in _ZARR_MARKERS):
                raise OutputError(
                    f"{path} is a folder but not a Zarr store, so it will not be replaced. "
                    "Give the output another name."
                )
        elif place.exists() and not place.is_file():
            kind = "a folder" if place.is_dir() else "not an ordinary file"
            raise OutputError(f"{path} is {kind}. Give the name of a file to write.")
        folder = next((parent for parent in place.parents if parent.exists()), place.parent)
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise OutputError(
                f"{path} cannot be written, since {folder} is not a folder that you may write in. "
                "Choose another place."
            )
    return suffix


@contextmanager
def whole(*paths: PathLike, drafted_in: Path | None = None) -> Iterator[list[Path]]:
    """Give a draft path for each output, and move the drafts into place if all goes well.

    A staging folder holds a file open, so many outputs share one, in the folder `drafted_in`.
    """
    for path in paths:
        check_place(path)
    places = [_place(path) for path in paths]
    with together() as batch, _as_output_error(paths):
        for place, times in Counter(places).items():
            if place in batch.drafts or times > 1:
                raise OutputError(f"Two outputs are both named {place}. Give each its own name.")
        if drafted_in is None:
            folders = [batch.cleanup.enter_context(_staging_folder(p.parent)) for p in places]
        else:
            shared = batch.cleanup.enter_context(_staging_folder(_place(drafted_in)))
            folders = [shared / str(number) for number in range(len(places))]
            for folder in folders:
                folder.mkdir()
        drafts = [folder / Path(path).name for folder, path in zip(folders, paths, strict=True)]
        yield list(drafts)
        batch.drafts.update(zip(places, drafts, strict=True))


@contextmanager
def together() -> Iterator[_Batch]:
    """Hold back every `whole` until this context ends, so that all outputs appear or none."""
    if (outer := _batch.get()) is not None:
        yield outer
        return
    with ExitStack() as cleanup:
        batch = _Batch(cleanup)
        cleanup.callback(_batch.reset, _batch.set(batch))
        yield batch
        try:
            _publish(batch.drafts)
        except OutputError as error:
            raise OutputError(f"{error}{_keep(batch.drafts)}") from error


@contextmanager
def library_errors(*kinds: type[Exception]) -> Iterator[None]:
    """Turn a file library's own errors into the OSError that `whole` reports."""
    try:
        yield
    except kinds as error:
        raise OSError(str(error.__cause__ or error)) from error


def _publish(drafts: dict[Path, Path]) -> None:
    """Move every draft into place, or put everything back."""
    for place in filter(_is_open_elsewhere, drafts):
        raise OutputError(
            f"{place} could not be replaced, since another program has it open. Earlier outputs "
            "are as they were."
        )
    with ExitStack() as undo:
        for place, draft in drafts.items():
            with _as_output_error([place]):
                if not place.parent.exists():
                    place.parent.mkdir()
                    undo.callback(_remove_if_empty, place.parent)
                for ending in _STALE_ENDINGS:
                    stale = place.with_name(place.name + ending)
                    if stale.is_file() and not _is_input(stale):
                        _move(stale, draft.with_name(_EARLIER + ending), undo)
                _replace(place, draft, undo)
        undo.pop_all()


def _keep(drafts: dict[Path, Path]) -> str:
    """Move finished drafts to a new folder beside their places. Gives the words that say so."""
    folders: dict[Path, Path] = {}
    for place, draft in drafts.items():
        with suppress(OSError):
            names = (place.with_name(f"{_KEPT}{number}") for number in count(1))
            folder = folders.get(place.parent) or next(n for n in names if not n.exists())
            folder.mkdir(parents=True, exist_ok=True)
            draft.replace(folder / place.name)
            folders[place.parent] = folder
    kept = " and ".join(map(str, folders.values()))
    return kept and f" The new results are kept in {kept}."


def _is_open_elsewhere(place: Path) -> bool:
    """Windows refuses to rename an open file, even to its own name. Elsewhere that does nothing."""
    try:
        place.rename(place)
    except OSError as error:
        return getattr(error, "winerror", None) == _SHARING_VIOLATION
    return False


def _replace(place: Path, draft: Path, undo: ExitStack) -> None:
    if place.exists():
        earlier = draft.with_name(_EARLIER)
        if place.is_file() and draft.is_file() and _linked(place, earlier):
            # One rename swaps the files, so that not even a kill leaves the name empty.
            shutil.copymode(place, draft)
            undo.callback(_move_back, earlier, place)
            draft.replace(place)
            undo.callback(_linked, place, draft)  # so that putting back does not lose the new one
            return
        _move(place, earlier, undo)
    _move(draft, place, undo)


def _linked(source: Path, link: Path) -> bool:
    try:
        os.link(source, link)
    except OSError:
        return False
    return True


def _move(source: Path, target: Path, undo: ExitStack) -> None:
    undo.callback(_move_back, target, source)
    source.replace(target)


def _move_back(source: Path, target: Path) -> None:
    with suppress(OSError):
        source.replace(target)


@contextmanager
def _as_output_error(paths: Iterable[PathLike]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        names = listing(paths)
        raise OutputError(
            f"{names} could not be written: {(error.strerror or str(error)).rstrip('.')}. Check "
            "that the disk has room, that you may write there, and that no other program has the "
            "file open. Earlier outputs are as they were."
        ) from error


def _place(path: PathLike) -> Path:
    return Path(os.path.realpath(Path(path).expanduser()))


def _parts(path: Path) -> list[Path]:
    """An input and all that is read with it."""
    if path.is_dir():
        return [path, *(_place(entry) for entry in path.iterdir() if entry.is_symlink())]
    if path.suffix.lower() not in _SHAPEFILE_PARTS:
        return [path]
    return [path.with_suffix(case) for part in _SHAPEFILE_PARTS for case in (part, part.upper())]


def _is_input(place: Path) -> bool:
    """Whether `place` is an input, lies in one or holds one, by identity and not by spelling."""
    if not place.exists():
        return False
    return any(
        _lies_in(place, source) or (place.is_dir() and _lies_in(source, place))
        for source in _inputs.get()
        if source.exists()
    )


def _lies_in(inner: Path, outer: Path) -> bool:
    return any(outer.samefile(part) for part in (inner, *inner.parents))


@contextmanager
def _staging_folder(folder: Path) -> Iterator[Path]:
    """A hidden folder inside `folder`. Parents made for it go again if they stay empty."""
    _clear_abandoned(folder)
    made = [parent for parent in (folder, *folder.parents) if not parent.exists()]
    # Not mkdtemp: on Windows its private permissions would stay with the published file.
    place = folder / f"{_PREFIX}{secrets.token_hex(4)}"
    try:
        place.mkdir(parents=True)
        with _locked(place):
            yield place
    finally:
        shutil.rmtree(place, ignore_errors=True)
        for parent in made:
            _remove_if_empty(parent)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _clear_abandoned(folder: Path) -> None:
    """An empty folder may be about to be locked, and one may hold an earlier output's only copy."""
    for place in folder.glob(f"{_PREFIX}*"):
        with suppress(OSError):
            holds_earlier = (place / _EARLIER).exists() or any(place.glob(f"*/{_EARLIER}"))
            if any(place.iterdir()) and not holds_earlier:
                with _locked(place) as abandoned:
                    if abandoned:
                        shutil.rmtree(place)


@contextmanager
def _locked(place: Path) -> Iterator[bool]:
    """Whether a lock was had, which lasts no longer than its process. Windows has none such."""
    with ExitStack() as stack:
        held = False
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                handle = os.open(place, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
                held = True
        yield held
