"""Where labels go so that none covers another. Everything here is in pixels."""

import math
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

Point = tuple[float, float]

_CELL = 4
# Along its path, where a label is tried: away from the ends, where trains bunch.
_SHARES = (0.3, 0.5, 0.7, 0.15, 0.85, 0.4, 0.6, 0.22, 0.78, 0.06, 0.94)


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def holds(self, point: Point) -> bool:
        return self.left <= point[0] <= self.right and self.top <= point[1] <= self.bottom


class Label(NamedTuple):
    """A rectangle about its centre, turned by `angle` radians."""

    x: float
    y: float
    angle: float
    width: float
    height: float

    def point(self, along: float, across: float) -> Point:
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return self.x + along * cos - across * sin, self.y + along * sin + across * cos

    def corners(self) -> list[Point]:
        signs = ((-1, -1), (1, -1), (1, 1), (-1, 1))
        return [self.point(along * self.width / 2, across * self.height / 2) for along, across in signs]


def text_width(text: str, size: float) -> float:
    """An SVG cannot measure its text, so this errs on the wide side for common sans-serif fonts."""

    def ems(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw@%":
            return 1
        return 0.72 if letter.isupper() else 0.35 if letter in " .,:/iljtfr" else 0.6

    return size * sum(map(ems, text))


class LabelPlacer:
    """The plot, and the cells of it that labels have taken."""

    def __init__(self, plot: Box) -> None:
        self._plot = plot
        self._taken: set[tuple[int, int]] = set()

    def claim(self, candidates: Iterable[Label]) -> Label | None:
        """Take the first that is inside the plot and clear of those taken before."""
        for label in candidates:
            if all(map(self._plot.holds, label.corners())) and self._taken.isdisjoint(_cells(label)):
                self._taken.update(_cells(label))
                return label
        return None

    def keep_off(self, points: Sequence[Point]) -> None:
        """Later labels do not cover this path."""
        for (x0, y0), (x1, y1) in pairwise(_clipped(points, self._plot.left, self._plot.right)):
            steps = math.ceil(math.dist((x0, y0), (x1, y1)) / _CELL)
            for share in (step / steps for step in range(steps)):
                self._taken.add(
                    (int((x0 + share * (x1 - x0)) // _CELL), int((y0 + share * (y1 - y0)) // _CELL))
                )

    def along(self, points: Sequence[Point], width: float, height: float, away: float) -> Iterator[Label]:
        """Places `away` above the visible part of a path, which runs from left to right."""
        points = _clipped(points, self._plot.left, self._plot.right)
        lengths = list(accumulate((math.dist(*pair) for pair in pairwise(points)), initial=0.0))
        if len(points) < 2 or lengths[-1] < width / 2:
            return
        for share in _SHARES:
            middle = share * lengths[-1]
            (x0, y0), (x1, y1) = (_at(points, lengths, middle + side * width / 2) for side in (-1, 1))
            # Text on a bend would lie across its own line.
            if math.dist((x0, y0), (x1, y1)) >= 0.9 * min(width, lengths[-1] / 2):
                on_line = Label((x0 + x1) / 2, (y0 + y1) / 2, math.atan2(y1 - y0, x1 - x0), width, height)
                x, y = on_line.point(0, -away)
                yield on_line._replace(x=x, y=y)


def spaced(positions: Sequence[float], preferred: Iterable[int], least: float) -> set[int]:
    """Which of a column of labels fit at least `least` apart, taking them in the preferred order."""
    kept: set[int] = set()
    for index in preferred:
        if all(abs(positions[index] - positions[other]) >= least for other in kept):
            kept.add(index)
    return kept


def _cells(label: Label) -> Iterator[tuple[int, int]]:
    """Sampled with a margin and finer than a cell, so that two labels which touch share one."""
    half_width, half_height = math.ceil(label.width / 2) + 2, math.ceil(label.height / 2) + 1
    for along in (*range(-half_width, half_width, 2), half_width):
        for across in (*range(-half_height, half_height, 2), half_height):
            x, y = label.point(along, across)
            yield int(x // _CELL), int(y // _CELL)


def _clipped(points: Sequence[Point], left: float, right: float) -> list[Point]:
    inside: list[Point] = []
    for (x0, y0), (x1, y1) in pairwise(points):
        if x1 < left or x0 > right:
            continue
        slope = (y1 - y0) / (x1 - x0) if x1 > x0 else 0
        if not inside:
            inside.append((left, y0 + slope * (left - x0)) if x0 < left else (x0, y0))
        inside.append((right, y0 + slope * (right - x0)) if x1 > right else (x1, y1))
    return inside


def _at(points: Sequence[Point], lengths: Sequence[float], distance: float) -> Point:
    distance = min(max(distance, 0), lengths[-1])
    index = min(bisect_right(lengths, distance), len(points) - 1)
    (x0, y0), (x1, y1) = points[index - 1], points[index]
    share = (distance - lengths[index - 1]) / (lengths[index] - lengths[index - 1] or 1)
    return x0 + share * (x1 - x0), y0 + share * (y1 - y0)
