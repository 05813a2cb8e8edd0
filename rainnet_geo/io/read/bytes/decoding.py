"""Bytes in any usual encoding to UTF-8."""

import codecs
import re
import unicodedata

from rainnet_geo.errors import InputError, warn
from rainnet_geo.io.read.messages import NoReadingsError, flag
from rainnet_geo.io.read.words.names import role, speaks_of_rain

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman"),
    *("cp932", "gb18030", "cp949", "cp950"),
)
_WESTERN_WORD = re.compile(r"[a-zà-öø-ÿßœšžºª°²³µ©®±†‡–—‘’“”´€·§«»…\xa0]*", re.I)
_FULL_WIDTH = re.compile("[０-９．（）［］－]+")
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_BETWEEN_CELLS = re.compile(rb"[\s,;|]+")
_STRAY = re.compile("[\udc80-\udcff]")
_NOT_ASCII_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]*")


def to_utf8(content: bytes, origin: str, encoding: str | None, *, insist: bool) -> bytes:
    """The text as UTF-8, with no byte-order mark and with every line ending in a line feed.

    Without `insist`, `encoding` gives way to a mark and to valid UTF-8.
    """
    if not insist and (_marked(content) or _fits(content, "utf-8")):
        encoding = None
    encoding = encoding or _marked(content)
    if encoding is None and b"\0" in content.rstrip(b"\0") and _CONTROL.search(content):
        raise NoReadingsError(
            f"{origin} is damaged, or is not text, a workbook, a point layer, Parquet or NetCDF. "
            "Save it again as CSV."
        )
    if encoding is not None or not content.isascii():
        text = _mended(content, origin) if encoding is None else None
        text = text or _decode(content, origin, encoding or _guess(content, origin))
        text = _FULL_WIDTH.sub(lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
        content = unicodedata.normalize("NFC", text.lstrip("\ufeff")).encode(errors="replace")
    content = content.rstrip(b"\0")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return _without_nuls(content, origin) if b"\0" in content else content


def _without_nuls(content: bytes, origin: str) -> bytes:
    """NULs pad cells, and fill what a power cut kept a logger from writing."""
    lines = content.split(b"\n")
    holding = [at for at, line in enumerate(lines) if b"\0" in line]
    for at in holding:
        cut, _, rest = lines[at].strip(b"\0").rpartition(b"\0")
        whole = at and len(_BETWEEN_CELLS.split(rest)) == len(_BETWEEN_CELLS.split(lines[at - 1]))
        if cut and whole and not _BETWEEN_CELLS.match(rest):
            lines[at] = rest  # the row before it was never finished
        elif re.search(rb"[^\0\s,;|\"]\0+[^\0\s,;|\"]", lines[at]):
            raise InputError(
                f"{origin}, line {at + 1} is damaged: NUL bytes stand within a cell. Correct or "
                "remove the line."
            )
        lines[at] = lines[at].replace(b"\0", b"")
    warn(
        f"{origin}, line {holding[0] + 1}: NUL bytes were passed over ({len(holding):,} such lines "
        "in all). If a power cut left them, check the readings beside them."
    )
    return b"\n".join(lines)


def _mended(content: bytes, origin: str) -> str | None:
    """UTF-8 in which an old editor has left a few bytes of its own."""
    text = content.decode("utf-8", "surrogateescape")
    strays = _STRAY.findall(text)
    if not strays or 3 * len(strays) > len(re.findall("[\xc0-\u017f]", text)):
        return None
    warn(f"{origin} is UTF-8 but for {len(strays):,} bytes, which were read as cp1252.")
    return _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _decode(content: bytes, origin: str, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError:
        raise InputError(
            f"{encoding!r} is not a known encoding ({flag('encoding')}). Try utf-8 or cp1252."
        ) from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{origin}, line {line}: the text is damaged, or is not in {encoding}. "
            f"Name its encoding ({flag('encoding')})."
        ) from None


def _guess(content: bytes, origin: str) -> str:
    """UTF-8 if it fits; else the code page that gives known words, or the likeliest text."""
    if _fits(content, "utf-8"):
        return "utf-8"
    lines = [line for line in content[:2_000_000].splitlines() if not line.isascii()]
    sample = b"\n".join(list(dict.fromkeys(lines))[:200])
    pages = [page for page in _CODE_PAGES if _fits(content, page)]
    hits = [_known_words(sample.decode(page, "ignore")) for page in pages]
    if max(hits):
        page = pages[hits.index(max(hits))]
    elif pages[0] == "cp1252" and all(map(_is_western, _NOT_ASCII_WORD.findall(sample))):
        page = "cp1252"
    else:
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=pages).best()
        page = best.encoding if best else pages[0]
    example = _NOT_ASCII_WORD.search(content)
    assert example is not None
    warn(
        f"{origin} is not UTF-8, and was read as {page}. If words such as "
        f"{example[0][:40].decode(page, 'ignore')!r} look wrong, name the encoding "
        f"({flag('encoding')})."
    )
    return page


def _fits(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True


def _known_words(text: str) -> int:
    found = {word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()}
    return sum(bool(role(word) or speaks_of_rain(word)) for word in found if len(word) > 2)


def _is_western(word: bytes) -> bool:
    """Western words have an accent here and there; other scripts come out as nothing else."""
    fitting = _WESTERN_WORD.fullmatch(word.decode("cp1252", "replace"))
    return bool(fitting) and not re.search(rb"[\xc0-\xff]{3}", word)
