"""The SVG document under a graph: its size, its scales, and elements whose text is always only text."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

from app.graph.diagram import Diagram, GraphPiece
from app.graph.labels import Box, Point, text_width

INK, MUTED, RULE, PAPER = "#1c2530", "#5b6775", "#e2e6eb", "#ffffff"
ROW_FONT = 11

_LONGEST_NAME = 28
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def shortened(text: str, longest: int = _LONGEST_NAME) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def add(parent: Element, tag: str, text: str | None = None, **attributes: str | float) -> Element:
    """Looks are attributes and not styles, so the file shows the same under any content security policy."""
    element = SubElement(parent, tag)
    for name, value in attributes.items():
        written = value if isinstance(value, str) else f"{round(value, 1):.10g}"
        element.set(name.rstrip("_").replace("_", "-"), _NOT_IN_XML.sub("\ufffd", written))
    element.text = text and _NOT_IN_XML.sub("\ufffd", text)
    return element


def path_data(lines: Sequence[Sequence[Point]]) -> str:
    return "".join("M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in points) for points in lines)


class Canvas:
    def __init__(self, diagram: Diagram, width: int, height: int | None) -> None:
        self.diagram, self.width = diagram, width
        self.height = height or min(max(15 * len(diagram.rows) + 180, 520), 1100)
        gutter = max(text_width(shortened(row.name), ROW_FONT) for row in diagram.rows) + 40
        self.plot = Box(round(gutter), 96, width - 24, self.height - 48)
        # Room above the first row and below the last, for a band or a label there.
        top, bottom = self.plot.top + 22, self.plot.bottom - 24
        self.ys = [top + (bottom - top) * row.km / (diagram.rows[-1].km or 1) for row in diagram.rows]
        self.root = Element(
            "svg",
            {
                "xmlns": "http://www.w3.org/2000/svg",
                "viewBox": f"0 0 {width} {self.height}",
                "width": str(width),
                "height": str(self.height),
                "font-family": "Helvetica, Arial, 'Liberation Sans', sans-serif",
                "font-size": str(ROW_FONT),
                "role": "img",
            },
        )

    def x(self, time: int) -> float:
        share = (time - self.diagram.start) / (self.diagram.end - self.diagram.start)
        return self.plot.left + share * (self.plot.right - self.plot.left)

    def points(self, piece: GraphPiece) -> list[Point]:
        return [(self.x(time), self.ys[row]) for time, row in zip(piece.times, piece.rows, strict=True)]

    def text(self) -> str:
        return tostring(self.root, encoding="unicode") + "\n"
