"""XML, read a piece at a time, with no entities and nothing from outside."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from app.formats import limits
from app.formats.draft import file_fault
from app.railway.errors import InputError

_MAX_TAG_BYTES = 2 * limits.MIB
_PIECE_BYTES = limits.MIB // 16
_MAX_WITHIN_ONE = 200_000


@dataclass(slots=True)
class Element:
    """Its tag is without its namespace prefix."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def get(self, name: str) -> str:
        return self.attributes.get(name, "").strip()

    def find(self, *path: str) -> "Element":
        """The first element down this path of tags; an empty one if there is none."""
        return next(self.all(*path), None) or Element("", {}, self.line)

    def all(self, *path: str) -> Iterator["Element"]:
        for child in self.children:
            if child.tag == path[0]:
                yield from child.all(*path[1:]) if len(path) > 1 else (child,)


def elements(
    data: bytes, label: str, wanted: Collection[str], encoding: str | None = None
) -> Iterator[Element]:
    """The root without its children, and then each outermost element that has a wanted tag, whole."""
    collector = _Collector(label, wanted, expat.ParserCreate(encoding))
    for _ in feed(collector.parser, data, label):
        yield from collector.done
        collector.done.clear()


def feed(parser: expat.XMLParserType, data: bytes, label: str) -> Iterator[None]:
    """Run the parser's handlers over the data, pausing after each piece."""

    def refuse_doctype(*_: object) -> None:
        message = "XML with a DOCTYPE is refused, as it can declare entities. Remove the DOCTYPE."
        raise InputError(file_fault("xml_doctype", message, label, parser.CurrentLineNumber))

    if data.count(b"<") - data.count(b"</") > limits.MAX_VALUES:
        raise limits.too_large("elements", limits.MAX_VALUES, label)
    # Entities and outside references can only be declared in a DOCTYPE, so none gets past this.
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.buffer_text = True
    for start in range(0, len(data) + 1, _PIECE_BYTES):
        try:
            parser.Parse(data[start : start + _PIECE_BYTES], start + _PIECE_BYTES > len(data))
        except expat.ExpatError as error:
            message = f"the XML is broken at character {error.offset + 1}: {expat.ErrorString(error.code)}."
            raise InputError(file_fault("broken_xml", message, label, error.lineno)) from None
        if start - parser.CurrentByteIndex > _MAX_TAG_BYTES:
            raise limits.too_large("bytes in one tag", _MAX_TAG_BYTES, label)
        yield


class _Collector:
    def __init__(self, label: str, wanted: Collection[str], parser: expat.XMLParserType) -> None:
        self.label, self.wanted, self.parser = label, wanted, parser
        self.done: list[Element] = []
        self.open: list[Element] = []
        self.depth = self.count = self.outermost = 0
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        self.count += 1
        if self.depth > limits.MAX_DEPTH:
            raise limits.too_large("levels of nesting", limits.MAX_DEPTH, self.label)
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if self.open:
            if self.count - self.outermost > _MAX_WITHIN_ONE:
                raise limits.too_large(f"elements in one <{self.open[0].tag}>", _MAX_WITHIN_ONE, self.label)
            element = Element(tag, attributes, self.parser.CurrentLineNumber)
            self.open[-1].children.append(element)
            self.open.append(element)
        elif self.depth == 1:
            self.done.append(Element(tag, attributes, self.parser.CurrentLineNumber))
        elif tag in self.wanted:
            self.outermost = self.count
            self.open.append(Element(tag, attributes, self.parser.CurrentLineNumber))

    def _end(self, _: str) -> None:
        self.depth -= 1
        if self.open:
            element = self.open.pop()
            if not self.open:
                self.done.append(element)

    def _text(self, text: str) -> None:
        if self.open and not self.open[-1].children and len(self.open[-1].text) < 10_000:
            self.open[-1].text += text
