"""The timetable as JSON."""

import re
from datetime import datetime
from typing import Annotated

from pydantic import BeforeValidator, Field

from app.railway.document import Document, Id, Metres, Seconds, Text
from app.railway.network import Equipment, Location, Segment, TrainKind

_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d")


def _written_out(value: object) -> object:
    """Pydantic would take a number as seconds since 1970, and a date as its midnight."""
    if isinstance(value, datetime) or (isinstance(value, str) and _DATE_AND_TIME.match(value)):
        return value
    shown = repr(value)[:40] if isinstance(value, str | int | float) else "that"
    raise ValueError(f"{shown} is not a date and time; write it like 2027-03-01T06:00:00+01:00")


Time = Annotated[datetime, BeforeValidator(_written_out)]


class CallDocument(Document):
    """A train at a location, whether it stops or passes."""

    location: Id
    arrival: Time | None = Field(None, description="At every call but the first.")
    departure: Time | None = Field(None, description="At every call but the last.")
    track: Id | None = Field(None, description="The track at the location. Filled in if missing.")
    segment_track: Id | None = Field(
        None, description="The track of the run into this call. Filled in if missing."
    )
    min_run_s: Seconds | None = Field(
        None, description="The least duration of the run into this call. By default, as planned."
    )
    min_dwell_s: Seconds | None = Field(None, description="The least dwell. By default, as planned.")
    stops: bool | None = Field(None, description="By default, whether it departs later than it arrives.")


class TrainDocument(Document):
    id: Id
    kind: TrainKind
    length_m: Metres | None = Field(None, description="Without it, the train fits on every track.")
    weight: int = Field(1, ge=0, le=1_000_000, description="What its delay counts for in `total_delay_s`.")
    brake_s: Seconds = Field(0, description="What an unplanned stop adds to the run before it.")
    start_s: Seconds = Field(0, description="What an unplanned stop adds to the run after it.")
    needs: Equipment = Field(
        (), description="What a track must offer before the train is moved to it or held on it: `electric`."
    )
    calls: tuple[CallDocument, ...] = Field(description="Every location on its way, in order: at least two.")


class TimetableDocument(Document):
    """A network, and the trains that are planned on it."""

    name: Text = Field("Timetable", examples=["Main line, week 9"])
    timezone: Id = Field(
        "UTC",
        description="The IANA time zone of orders, and of times that have no offset.",
        examples=["Europe/Stockholm"],
    )
    valid_until: Time | None = Field(
        None, description="Up to when it lists every train. By default, when the last one sets out."
    )
    locations: tuple[Location, ...]
    segments: tuple[Segment, ...]
    trains: tuple[TrainDocument, ...]
