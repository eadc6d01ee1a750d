"""What is drawn inside a graph's frame: bands, trains, holds and labels."""

import math
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from app.graph.canvas import INK, MUTED, PAPER, Canvas, add, path_data, shortened
from app.graph.diagram import GraphSpan, GraphTrain
from app.graph.labels import Label, LabelPlacer, Point, text_width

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
# With less width than this for each train, lines are thinner and only those that the job affects are named.
_CROWDED_PX = 8


def role(train: GraphTrain) -> str:
    return "interrupted" if train.interrupted else train.kind


def _is_affected(train: GraphTrain) -> bool:
    return train.interrupted or train.trapped or bool(train.planned)


class Plotter:
    def __init__(self, canvas: Canvas, area: Element) -> None:
        self._canvas, self._area, self._placer = canvas, area, LabelPlacer(canvas.plot)
        self._crowded = len(canvas.diagram.trains) * _CROWDED_PX > canvas.plot.right - canvas.plot.left

    def plot(self) -> None:
        diagram = self._canvas.diagram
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
        self._labels(trains[::-1])

    def _labels(self, trains: Sequence[GraphTrain]) -> None:
        """The labels of other trains keep off the closure and off the trains that it affects."""
        for band in self._canvas.diagram.bands:
            self._band_label(band)
        affected = [train for train in trains if _is_affected(train)]
        for train in affected:
            self._train_label(train)
        for span in (*self._canvas.diagram.bands, *(hold for train in affected for hold in train.holds)):
            self._placer.keep_off(self._ends(span))
        for piece in (piece for train in affected for piece in train.pieces):
            self._placer.keep_off(self._canvas.points(piece))
        for train in () if self._crowded else trains:
            if not _is_affected(train):
                self._train_label(train)

    def _now(self) -> None:
        canvas, plot = self._canvas, self._canvas.plot
        if canvas.diagram.now is None:
            return
        x = min(max(canvas.x(canvas.diagram.now), plot.left - 9), plot.right + 9)
        height = plot.bottom - plot.top
        add(self._area, "rect", x=0, y=plot.top, width=x, height=height, fill=MUTED, fill_opacity="0.07")
        add(self._area, "line", x1=x, x2=x, y1=plot.top, y2=plot.bottom, stroke=MUTED, stroke_dasharray="2 3")
        self._write("now", MUTED, iter([Label(x + 15, plot.top + 8, 0, 20, _FONT)]))

    def _ends(self, span: GraphSpan) -> list[Point]:
        canvas = self._canvas
        return [
            (canvas.x(span.start), canvas.ys[span.start_row]),
            (canvas.x(span.end), canvas.ys[span.end_row]),
        ]

    def _highlights(self, train: GraphTrain) -> None:
        if train.trapped:
            lines = [self._canvas.points(piece) for piece in train.pieces]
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
        plot, width = self._canvas.plot, text_width(band.label, _FONT)
        x = (max(left, plot.left) + min(right, plot.right)) / 2
        if right > plot.left and left < plot.right:
            x = min(max(x, plot.left + width / 2), plot.right - width / 2)
            places = (Label(x, y, 0, width, _FONT) for y in (bottom + 15, top - 14))
            self._write(band.label, INK, places, bold=True)

    def _train(self, train: GraphTrain) -> None:
        group = add(
            self._area, "g", None, class_=f"train {role(train)}", data_train=train.id, **PENS[role(train)]
        )
        if self._crowded:
            group.set("stroke-width", "1.7" if _is_affected(train) else "0.6")
            group.set("opacity", "1" if _is_affected(train) or self._canvas.diagram.now is None else "0.45")
        add(group, "title", f"{train.id}: {train.origin} to {train.destination}")
        if train.planned:
            planned = path_data([self._canvas.points(piece) for piece in train.planned])
            add(
                group,
                "path",
                class_="planned",
                d=planned,
                stroke_width=0.5 if self._crowded else 0.9,
                stroke_dasharray="4 3",
            )
        lines = [self._canvas.points(piece) for piece in train.pieces]
        add(group, "path", d=path_data(lines))
        for piece, points in zip(train.pieces, lines, strict=True):
            for x, y in [points[0]] * piece.joins + [points[-1]] * piece.leaves:
                add(group, "circle", cx=x, cy=y, r=2.4, fill=PAPER, stroke_width=1)

    def _train_label(self, train: GraphTrain) -> None:
        """On its longest hold, since beside it the name could be taken for another station's train."""
        name = shortened(train.id, 20)
        width = text_width(name, _FONT)
        holds = sorted((it for it in train.holds if it.code == "hold"), key=lambda it: it.start - it.end)
        lines = [(ends, 0) for ends in map(self._ends, holds) if ends[1][0] - ends[0][0] > width + 8]
        lines += [(self._canvas.points(piece), 12 if train.trapped else 8) for piece in train.pieces]
        places = (it for line, away in lines for it in self._placer.along(line, width, _FONT, away))
        self._write(name, _TEXT[role(train)], places, bold=train.interrupted)

    def _write(self, text: str, colour: str, places: Iterator[Label], *, bold: bool = False) -> None:
        if (label := self._placer.claim(places)) is None:
            return
        turned = f"translate({label.x:.1f} {label.y:.1f}) rotate({math.degrees(label.angle):.1f})"
        group = add(self._area, "g", class_="label", transform=turned, font_size=_FONT, text_anchor="middle")
        patch = {"x": -label.width / 2, "y": -label.height / 2, "width": label.width, "height": label.height}
        add(group, "rect", None, fill=PAPER, fill_opacity="0.88", **patch)
        add(group, "text", text, y=3.5, font_weight="bold" if bold else "normal", fill=colour)
