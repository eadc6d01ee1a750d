"""What is drawn inside a graph's frame: bands, trains, holds and labels."""

import math
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from app.graph.diagram import GraphSpan, GraphTrain
from app.graph.labels import Board, Label, Point, text_width
from app.graph.sheet import INK, MUTED, PAPER, Sheet, add, path_data, shortened

Pen = dict[str, str | float]

# Blue, black and vermilion stay apart in every common colour blindness. On a grey printer, width does it.
PENS: dict[str, Pen] = {
    "passenger": {"stroke": "#5aa2d6", "stroke_width": 0.8},
    "freight": {"stroke": "#2b3440", "stroke_width": 1.3},
    "interrupted": {"stroke": "#d55e00", "stroke_width": 2.4},
}
HOLD: Pen = {"stroke": "#f5c451", "stroke_width": 8}
TRAPPED: Pen = {"stroke": "#d9a7e0", "stroke_width": 11}
BAND = "#4a5563"

_TEXT = {"passenger": "#1f6ba5", "freight": INK, "interrupted": "#a84800"}
_FONT = 10
# With more trains than this, only those that the job affects are named.
_MOST_NAMED = 400


def role(train: GraphTrain) -> str:
    return "interrupted" if train.interrupted else train.kind


class Plotter:
    def __init__(self, sheet: Sheet, area: Element) -> None:
        self._sheet, self._area, self._board = sheet, area, Board(sheet.plot)

    def plot(self) -> None:
        diagram = self._sheet.diagram
        # The trains that matter most are drawn last and labelled first.
        trains = sorted(
            diagram.trains,
            key=lambda it: (it.trapped, it.interrupted, bool(it.planned), it.kind == "freight"),
        )
        self._now()
        for train in trains:
            self._highlights(train)
        for band in diagram.bands:
            self._band(band)
        for train in trains:
            self._train(train)
        for band in diagram.bands:
            self._band_label(band)
        for rank, train in enumerate(reversed(trains)):
            if rank < _MOST_NAMED or train.interrupted or train.planned:
                self._train_label(train)

    def _now(self) -> None:
        sheet, plot = self._sheet, self._sheet.plot
        if sheet.diagram.now is None:
            return
        x = min(max(sheet.x(sheet.diagram.now), plot.left - 9), plot.right + 9)
        height = plot.bottom - plot.top
        add(self._area, "rect", x=0, y=plot.top, width=x, height=height, fill=MUTED, fill_opacity="0.07")
        add(self._area, "line", x1=x, x2=x, y1=plot.top, y2=plot.bottom, stroke=MUTED, stroke_dasharray="2 3")
        self._write("now", MUTED, iter([Label(x + 15, plot.top + 8, 0, 20, _FONT)]))

    def _ends(self, span: GraphSpan) -> list[Point]:
        sheet = self._sheet
        return [(sheet.x(span.start), sheet.ys[span.start_row]), (sheet.x(span.end), sheet.ys[span.end_row])]

    def _highlights(self, train: GraphTrain) -> None:
        if train.trapped:
            lines = [self._sheet.points(piece) for piece in train.pieces]
            add(self._area, "path", None, class_="trapped", d=path_data(lines), **TRAPPED)
        for hold in train.holds:
            mark = add(self._area, "path", None, class_="hold", d=path_data([self._ends(hold)]), **HOLD)
            add(mark, "title", f"{train.id} waits {hold.label}")

    def _band(self, band: GraphSpan) -> None:
        (left, top), (right, bottom) = self._ends(band)
        if top == bottom:
            top, bottom = top - 6, bottom + 6
        opacity = "1" if band.code == "closure" else "0.3"
        size = {"x": left, "y": top, "width": max(right - left, 1), "height": bottom - top}
        add(
            add(self._area, "rect", None, class_=band.code, fill=BAND, fill_opacity=opacity, **size),
            "title",
            band.label,
        )

    def _band_label(self, band: GraphSpan) -> None:
        (left, top), (right, bottom) = self._ends(band)
        plot, width = self._sheet.plot, text_width(band.label, _FONT)
        x = (max(left, plot.left) + min(right, plot.right)) / 2
        if right > plot.left and left < plot.right:
            x = min(max(x, plot.left + width / 2), plot.right - width / 2)
            places = (Label(x, y, 0, width, _FONT) for y in (bottom + 15, top - 14))
            self._write(band.label, INK, places, bold=True)

    def _train(self, train: GraphTrain) -> None:
        group = add(
            self._area, "g", None, class_=f"train {role(train)}", data_train=train.id, **PENS[role(train)]
        )
        add(group, "title", f"{train.id}: {train.origin} to {train.destination}")
        if train.planned:
            planned = path_data([self._sheet.points(piece) for piece in train.planned])
            add(group, "path", class_="planned", d=planned, stroke_width=0.9, stroke_dasharray="4 3")
        lines = [self._sheet.points(piece) for piece in train.pieces]
        add(group, "path", d=path_data(lines))
        for piece, points in zip(train.pieces, lines, strict=True):
            for x, y in [points[0]] * piece.joins + [points[-1]] * piece.leaves:
                add(group, "circle", cx=x, cy=y, r=2.4, fill=PAPER, stroke_width=1)

    def _train_label(self, train: GraphTrain) -> None:
        name = shortened(train.id, 20)
        stays = [self._ends(hold) for hold in train.holds if hold.code == "hold"]
        lines = [*stays, *(self._sheet.points(piece) for piece in train.pieces)]
        lines += [self._ends(hold) for hold in train.holds if hold.code == "hold_at_origin"]
        height = _FONT + 4 * bool(train.holds or train.trapped)
        places = (it for line in lines for it in self._board.along(line, text_width(name, _FONT), height))
        self._write(name, _TEXT[role(train)], places, bold=train.interrupted)

    def _write(self, text: str, colour: str, places: Iterator[Label], *, bold: bool = False) -> None:
        if (label := self._board.claim(places)) is None:
            return
        add(
            self._area,
            "text",
            text,
            transform=f"translate({label.x:.1f} {label.y:.1f}) rotate({math.degrees(label.angle):.1f})",
            y=3.5,
            text_anchor="middle",
            font_size=_FONT,
            font_weight="bold" if bold else "normal",
            fill=colour,
            stroke=PAPER,
            stroke_width=2.5,
            paint_order="stroke",
        )
