"""A numpydoc docstring in its parts, and as Markdown."""

import inspect
import re
import textwrap
from typing import NamedTuple

_HEADING = re.compile(r"^([A-Z][A-Za-z ]+)\n-{3,}\n", re.M)
_ITEM = re.compile(r"^(\S.*)((?:\n(?: .*|$))*)", re.M)
_DOCTEST = re.compile(r"(?:^>>>.*(?:\n.+)*\n*)+", re.M)
_OF_NAMES = ("Parameters", "Other Parameters", "Attributes", "See Also")
_OF_TYPES = ("Returns", "Yields", "Raises", "Warns")


class Item(NamedTuple):
    """`name : kind`, and the text under it. A result may have only its kind, in `name`."""

    name: str
    kind: str
    text: str


def sections(value: object) -> dict[str, str]:
    """The text under each heading. What comes before the first is under ""."""
    parts = ["", *_HEADING.split(inspect.cleandoc(value.__doc__ or ""))]
    return {title: text.strip("\n") for title, text in zip(parts[::2], parts[1::2], strict=True)}


def items(section: str) -> list[Item]:
    found = ((*head.partition(" :")[::2], text) for head, text in _ITEM.findall(section))
    return [Item(name, kind.strip(), textwrap.dedent(text).strip()) for name, kind, text in found]


def markdown(value: object) -> str:
    parts = []
    for title, text in sections(value).items():
        if title in (*_OF_NAMES, *_OF_TYPES):
            text = "\n".join(_bullet(item, title in _OF_NAMES) for item in items(text))
        else:
            text = _DOCTEST.sub(lambda code: f"```pycon\n{code[0].strip()}\n```\n\n", text)
            text = re.sub(r"::$", ":", text, flags=re.M)
        parts += [f"**{title}**", text.strip()] if title else [text.strip()]
    return "\n\n".join(parts) + "\n"


def _bullet(item: Item, named: bool) -> str:
    names = item.name.split(", ") if named or item.kind else [item.name]
    head = ", ".join(f"`{name.strip('`')}`" for name in names)
    head += f" ({item.kind})" if item.kind else ""
    bullet = f"{head}: {item.text}" if item.text else head
    return "- " + textwrap.indent(bullet, "  ").lstrip()
