"""A diagram drawn as SVG: its frame and key. The time axis is elapsed time, labelled with the wall clock."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import NamedTuple
from xml.etree.ElementTree import Element
from zoneinfo import ZoneInfo

from app.graph.canvas import INK, MUTED, PAPER, ROW_FONT, RULE, Canvas, add, shortened
from app.graph.diagram import Diagram
from app.graph.labels import spaced, text_width
from app.graph.plot import BAND, HOLD, PENS, TRAPPED, Plotter
from app.railway.clock import to_time

_DAY_S = 86400
_STEPS_S = (60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)


class Tick(NamedTuple):
    time: int
    label: str
    # The day where it changes, or the zone's name where the clocks do.
    note: str


def ticks(start: int, end: int, zone: ZoneInfo, most: int) -> list[Tick]:
    step_s = next((step for step in _STEPS_S if (end - start) / step <= most), None)
    if step_s is None:
        days = -(-(end - start) // (most * _DAY_S))
        return [
            Tick(int(it.timestamp()), f"{it.day} {it:%b}", "") for it in _midnights(start, end, zone, days)
        ]
    marks, previous = [], None
    # Every zone is a whole number of quarter hours from UTC.
    stride_s = step_s if 900 % step_s == 0 else 60 if step_s < 900 else 900
    for seconds in range(start + -start % stride_s, end + 1, stride_s):
        local = to_time(seconds, zone)
        if (local.hour * 3600 + local.minute * 60) % step_s == 0:
            marks.append(Tick(seconds, f"{local:%H:%M}", _note(local, previous)))
            previous = local
    return marks


def _note(local: datetime, previous: datetime | None) -> str:
    if previous is None or previous.date() != local.date():
        return f"{local:%a} {local.day} {local:%b}"
    return local.tzname() or "" if previous.utcoffset() != local.utcoffset() else ""


def _midnights(start: int, end: int, zone: ZoneInfo, days: int) -> Iterator[datetime]:
    day = to_time(start - 1, zone).date() + timedelta(days=1)
    while (midnight := datetime.combine(day, time(), zone)).timestamp() <= end:
        yield midnight
        day += timedelta(days=days)


DEFAULT_WIDTH = 1200


def draw(diagram: Diagram, width: int = DEFAULT_WIDTH, height: int | None = None) -> str:
    canvas = Canvas(diagram, width, height)
    root, plot = canvas.root, canvas.plot
    add(root, "title", f"Train graph of {diagram.title}: {diagram.line.name}")
    add(root, "rect", width=width, height=canvas.height, fill=PAPER)
    _heading(canvas)
    _time_axis(canvas)
    _location_axis(canvas)
    area = {"x": plot.left, "y": plot.top, "width": plot.right - plot.left, "height": plot.bottom - plot.top}
    add(add(root, "clipPath", id="plot"), "rect", None, **area)
    Plotter(canvas, add(root, "g", clip_path="url(#plot)", fill="none", stroke_linejoin="round")).plot()
    add(root, "rect", None, fill="none", stroke="#c3cad3", **area)
    _key(canvas)
    return canvas.text()


def _heading(canvas: Canvas) -> None:
    diagram, letters = canvas.diagram, canvas.width // 10
    year = to_time(diagram.start, ZoneInfo(diagram.timezone)).year
    add(
        canvas.root,
        "text",
        shortened(diagram.title, letters),
        x=16,
        y=28,
        font_size=16,
        font_weight="bold",
        fill=INK,
    )
    about = f"{shortened(diagram.line.name, letters)} · {year}, times in {diagram.timezone}"
    add(canvas.root, "text", about, x=16, y=46, font_size=12, fill=MUTED)


def _time_axis(canvas: Canvas) -> None:
    diagram, plot = canvas.diagram, canvas.plot
    axis = add(canvas.root, "g", class_="time-axis", text_anchor="middle", fill=MUTED)
    most = max(int((plot.right - plot.left) / 64), 2)
    for tick in ticks(diagram.start, diagram.end, ZoneInfo(diagram.timezone), most):
        x = canvas.x(tick.time)
        add(
            axis,
            "line",
            x1=x,
            x2=x,
            y1=plot.top,
            y2=plot.bottom,
            stroke="#aab3be" if tick.label == "00:00" else RULE,
        )
        add(axis, "text", tick.label, x=x, y=plot.top - 7)
        if tick.note:
            add(axis, "text", tick.note, x=min(x, canvas.width - 36), y=plot.top - 21, fill=INK)


def _location_axis(canvas: Canvas) -> None:
    """Where names would overlap, those at which something happens are kept."""
    diagram, plot, rows = canvas.diagram, canvas.plot, canvas.diagram.rows
    closed = {band.start_row for band in diagram.bands}
    held = {hold.start_row for train in diagram.trains for hold in train.holds}

    def importance(row: int) -> tuple[bool, ...]:
        return (
            row in closed,
            row in held,
            row in (0, len(rows) - 1),
            rows[row].kind == "yard",
            rows[row].sidings > 0,
        )

    named = spaced(canvas.ys, sorted(range(len(rows)), key=importance, reverse=True), ROW_FONT + 1)
    axis = add(canvas.root, "g", class_="location-axis", text_anchor="end", fill=INK)
    for index, (row, y) in enumerate(zip(rows, canvas.ys, strict=True)):
        add(axis, "line", x1=plot.left, x2=plot.right, y1=y, y2=y, stroke=RULE)
        if row.sidings:
            add(axis, "rect", x=plot.left - 10, y=y - 2, width=6, height=4, fill=MUTED)
        if index in named:
            weight = "bold" if row.kind == "yard" else "normal"
            add(axis, "text", shortened(row.name), x=plot.left - 14, y=y + 4, font_weight=weight)


def _key(canvas: Canvas) -> None:
    diagram = canvas.diagram
    entries: list[tuple[str, dict[str, str | float]]] = [
        ("Passenger", PENS["passenger"]),
        ("Freight", PENS["freight"]),
    ]
    if any(train.interrupted for train in diagram.trains):
        entries.append(("Interrupted", PENS["interrupted"]))
    if any(train.planned for train in diagram.trains):
        entries.append(("As planned", PENS["interrupted"] | {"stroke_width": 1, "stroke_dasharray": "4 3"}))
        entries.append(("Held", HOLD))
    if any(train.trapped for train in diagram.trains):
        entries.append(("Trapped", TRAPPED))
    if diagram.bands:
        entries.append(("Closed", {"stroke": BAND, "stroke_width": 10}))
    entries.append(("Has a siding", {"stroke": MUTED, "stroke_width": 4, "stroke_dasharray": "0 16 6"}))
    key, x = add(canvas.root, "g", class_="key", fill=INK), 16.0
    for name, pen in entries:
        x = _key_entry(key, name, pen, x, canvas.height - 22)


def _key_entry(key: Element, name: str, pen: dict[str, str | float], x: float, y: float) -> float:
    add(key, "line", None, x1=x, x2=x + 22, y1=y, y2=y, **pen)
    add(key, "text", name, x=x + 28, y=y + 4)
    return x + 28 + text_width(name, ROW_FONT) + 12
