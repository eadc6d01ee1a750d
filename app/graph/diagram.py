"""A train graph before it is drawn. Its times are Unix seconds, which a chart can scale as they are."""

from typing import Literal

from pydantic import Field

from app.railway.document import Document
from app.railway.network import TrainKind


class GraphLocation(Document):
    location: str
    name: str
    kind: Literal["station", "yard"]


class GraphRow(GraphLocation):
    """A location on the line."""

    km: float = Field(
        description="From the first row. Unknown distances are estimated, and tiny ones stretched."
    )
    sidings: int


class GraphLine(Document):
    """A way through the network that the graph can follow."""

    name: str
    line: tuple[str, ...] = Field(description="The values of the `line` parameter that choose it.")
    locations: tuple[str, ...]
    segments: tuple[str, ...]


class GraphPiece(Document):
    """A stretch that a train runs without leaving the line, as points joined by straight lines."""

    rows: tuple[int, ...]
    times: tuple[int, ...]
    delays_s: tuple[int | None, ...] = Field((), description="At each point, for a changed train.")
    joins: bool = Field(description="Whether it comes from another line, and does not start here.")
    leaves: bool = Field(description="Whether it goes on along another line, and does not end here.")


class GraphSpan(Document):
    """A period at one location, or on the segment between two rows."""

    code: Literal["hold_at_origin", "hold", "wait_on_line", "closure", "blockage"]
    start_row: int
    end_row: int
    start: int
    end: int
    label: str


class GraphTrain(Document):
    id: str
    kind: TrainKind
    interrupted: bool
    trapped: bool = Field(description="Whether the job's diagnosis names it.")
    origin: str = Field(description="Its name.")
    destination: str = Field(description="Its name.")
    delay_s: int | None = Field(description="At its destination. Null if it is diverted.")
    pieces: tuple[GraphPiece, ...]
    planned: tuple[GraphPiece, ...] = Field(description="Empty unless its times or its route have changed.")
    holds: tuple[GraphSpan, ...]
    reported_until: int | None = Field(None, description="The time of its latest report, if it has one.")
    ordered_from: int | None = Field(
        None, description="From when it follows orders. Until then, and without any, it runs as forecast."
    )


class Diagram(Document):
    title: str
    timezone: str
    start: int = Field(description="The window that was asked for, or else the one that matters most.")
    end: int
    now: int | None = Field(description="When the plan takes effect. Null without a job.")
    hub: str = Field(description="Where the lines meet: the closed yard, or where most freight trains end.")
    locations: tuple[GraphLocation, ...] = Field(description="All those of the network.")
    line: GraphLine
    lines: tuple[GraphLine, ...] = Field(description="The lines to choose from. They cover the network.")
    rows: tuple[GraphRow, ...]
    bands: tuple[GraphSpan, ...] = Field(description="Closures and blockages on the line.")
    trains: tuple[GraphTrain, ...] = Field(description="Those on the line during the window.")
