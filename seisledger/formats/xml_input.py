"""Parsing XML from outside, an element at a time. A DOCTYPE is refused, and with it every entity."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from lxml import etree

from seisledger.formats.items import BadFile
from seisledger.formats.responses import finite_number
from seisledger.formats.text import decode_text, head_of

LARGEST_BYTES = 2**30

_BLOCK_BYTES = 2**20
_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")
_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_FIRST = re.compile(r"<(?:[\w.-]+:)?(\w+)")

Result = TypeVar("Result")


def root_of(head: bytes) -> str | None:
    """The name of the root element, without its prefix."""
    text = decode_text(head)[0].lstrip()
    found = _FIRST.search(_COMMENT.sub("", text)) if text.startswith("<") else None
    return found[1] if found else None


def read_xml(path: Path, kind: str, names: Sequence[str], take: Callable[[Iterator[Any]], Result]) -> Result:
    """`take` gets the elements of those names as each ends, and may be called twice. Raises BadFile."""
    if path.stat().st_size > LARGEST_BYTES:
        raise BadFile(f"{path}: a {kind} file may have {LARGEST_BYTES >> 30} GiB; split it")
    refusal = BadFile(f"{path}: {kind} has no DOCTYPE, and entities are not expanded; remove it")
    if "<!DOCTYPE" in _FIRST.split(_COMMENT.sub("", decode_text(head_of(path))[0]), 1)[0]:
        raise refusal
    try:
        return take(_elements(_blocks(path), names, refusal))
    except etree.XMLSyntaxError:
        # Editors change a file's encoding and leave its declaration as it was.
        try:
            return take(_elements(_recoded(path), names, refusal))
        except etree.XMLSyntaxError as fault:
            cause = str(fault.msg).strip()[:200]
            raise BadFile(f"{path} line {fault.lineno}: the XML is broken: {cause}; fetch it again") from None


def _elements(blocks: Iterator[bytes], names: Sequence[str], refusal: BadFile) -> Iterator[Any]:
    parser = etree.XMLPullParser(
        tag=["{*}" + name for name in names],
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
    )
    for block in blocks:
        parser.feed(block)
        for _, element in parser.read_events():
            if element.getroottree().docinfo.doctype:
                raise refusal
            yield element
            element.clear()
    parser.close()


def _blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            yield block


def _recoded(path: Path) -> Iterator[bytes]:
    text = decode_text(path.read_bytes())[0]
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    for start in range(0, len(text), _BLOCK_BYTES):
        yield text[start : start + _BLOCK_BYTES].encode(errors="replace")


class Node:
    """An element's children in its own namespace, by name. A missing element has none."""

    def __init__(self, element: Any = None) -> None:
        self._element = element
        self._children: dict[str, list[Any]] = defaultdict(list)
        if element is not None:
            space = element.tag[: element.tag.find("}") + 1]
            for child in element:
                if isinstance(child.tag, str):
                    self._children[child.tag.removeprefix(space)].append(child)

    @property
    def place(self) -> str:
        return f"line {self._element.sourceline}"

    def attribute(self, name: str) -> str:
        return "" if self._element is None else str(self._element.get(name, "")).strip()

    def each(self, name: str) -> Iterator["Node"]:
        return map(Node, self._children.get(name, ()))

    def child(self, *names: str) -> "Node":
        """The first of any of those names."""
        return Node(next((self._children[name][0] for name in names if name in self._children), None))

    def texts(self, name: str) -> list[str]:
        return [text for child in self._children.get(name, ()) if (text := (child.text or "").strip())]

    def text(self, name: str) -> str | None:
        return (found[0].text or "").strip() or None if (found := self._children.get(name)) else None

    def number(self, name: str) -> float | None:
        """Raises ValueError."""
        text = self.text(name)
        return None if text is None or text.lower() == "nan" else finite_number(text, name)

    def flag(self, name: str) -> bool | None:
        return None if (text := self.text(name)) is None else text.lower() in ("true", "1")
