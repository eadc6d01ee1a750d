"""One thing that a dispatcher must do."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from hashlib import blake2b
from typing import Literal

from pydantic import Field

from app.railway.document import Document
from app.railway.notice import Notice

OrderCode = Literal[
    "cancel",
    "manual",
    "release",
    "divert",
    "reroute",
    "hold_at_origin",
    "hold",
    "wait_on_line",
    "run_ahead",
    "change_track",
    "admit",
    "new_arrival",
]


class TrackSetting(Document):
    """The track that a train takes at one location or on one segment."""

    location: str | None = None
    segment: str | None = None
    track: str
    planned_track: str | None = Field(None, description="Null off the planned route.")
    start: datetime
    end: datetime


class Order(Notice):
    """What to do with one train, as a sentence to read aloud and as fields."""

    id: str | None = Field(
        None,
        description="The same from plan to plan, while its train, code and place are. "
        "Null in plans that were stored without one.",
        examples=["3f9a61c02b7e"],
    )
    code: OrderCode
    message: str = Field(examples=["Hold 2370 at Taavetti on track 3 from 08:52 until 11:41."])
    start: datetime = Field(description="When it takes effect; never before the plan's `now`.")
    end: datetime = Field(description="When it is carried out. For an arrival, the same as `start`.")
    train: str
    call: int = Field(description="The call, from 0, at which it takes effect, or from which the run starts.")
    reasons: tuple[Notice, ...] = Field((), description="Why, with the main reason first.")
    planned_track: str | None = Field(None, description="Given where `track` is not the planned one.")
    wait_s: int | None = Field(None, description="For a hold or a wait: the time that it adds.")
    delay_s: int | None = Field(None, description="Against the timetable at `end`; negative when ahead.")
    tracks: tuple[TrackSetting, ...] = Field((), description="For `change_track`: each track to take.")
    route: tuple[str, ...] = Field((), description="For `divert`, `reroute` and `run_ahead`: the locations.")
    open_ended: bool = Field(False, description="In a comparison: `end` is only the earliest that it ends.")

    def subject(self) -> tuple[str, str, int, str | None, str | None]:
        """What the order is about. Two plans' orders with one subject are versions of each other."""
        return self.train, self.code, self.call, self.location, self.segment

    def identified(self, route: Sequence[str]) -> "Order":
        """With its id. A train may come to one place twice, so the visits are counted."""
        visit = route[: self.call].count(route[self.call])
        key = repr((self.train, self.code, self.location, self.segment, visit))
        return self.model_copy(update={"id": blake2b(key.encode(), digest_size=6).hexdigest()})

    def terms(self) -> tuple[object, ...]:
        """What it asks for, apart from when it ends."""
        return self.start.timestamp(), self.track, self.tracks, self.route


@dataclass(frozen=True, slots=True)
class DraftOrder:
    """An order that has no reasons yet, and the positions of the occupations that it is about."""

    order: Order
    positions: tuple[int, ...]
