"""The closure of a yard."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from app.railway.clock import FIRST_YEAR, LAST_YEAR
from app.railway.document import YEAR_S, Document, Id, Seconds, Text


class ClosureFields(Document):
    """A closure whose times may not have been read yet."""

    yard: Id = Field(description="The id of any location, or its name.", examples=["B"])
    start: datetime = Field(examples=["2027-03-01T07:00:00+01:00"])
    end: datetime = Field(examples=["2027-03-01T10:00:00+01:00"])
    arrival_gap_s: Seconds = Field(0, description="The least time between arrivals once the yard reopens.")
    affects: Literal["arrivals", "departures", "both"] = "arrivals"
    reason: Text | None = None
    parts: tuple[Id, ...] = Field(
        (),
        max_length=50,
        description="Further locations of the same yard. They close with it, and share its arrival gap.",
    )
    takes_trains: int = Field(
        0, ge=0, le=100_000, description="How many interrupted trains it can still take while it is closed."
    )


class Closure(ClosureFields):
    """A yard takes no freight trains from `start` up to, not including, `end`."""

    @field_validator("start", "end")
    @classmethod
    def _whole_second_with_offset(cls, time: datetime) -> datetime:
        if time.tzinfo is None:
            raise ValueError(
                "needs an offset such as +01:00 or Z, since a closure belongs to no timetable "
                "and so has no time zone"
            )
        if not FIRST_YEAR <= time.year <= LAST_YEAR:
            raise ValueError(f"must be in the years {FIRST_YEAR} to {LAST_YEAR}")
        return time.replace(microsecond=0)

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        length_s = self.end.timestamp() - self.start.timestamp()
        if length_s <= 0:
            raise ValueError(
                f"the closure's end ({self.end.isoformat()}) must be after "
                f"its start ({self.start.isoformat()})"
            )
        if length_s > YEAR_S:
            raise ValueError("the closure's end must be within a year of its start")
        return self

    def period(self) -> "ClosedPeriod":
        return ClosedPeriod(
            yard=self.yard,
            start=int(self.start.timestamp()),
            end=int(self.end.timestamp()),
            arrival_gap_s=self.arrival_gap_s,
            arrivals=self.affects != "departures",
            departures=self.affects != "arrivals",
            parts=tuple(part for part in dict.fromkeys(self.parts) if part != self.yard),
            takes_trains=0 if self.affects == "departures" else self.takes_trains,
        )


@dataclass(frozen=True, slots=True)
class ClosedPeriod:
    """A closure in seconds."""

    yard: str
    start: int
    end: int
    arrival_gap_s: int
    arrivals: bool
    departures: bool
    parts: tuple[str, ...] = ()
    takes_trains: int = 0

    @property
    def locations(self) -> tuple[str, ...]:
        return (self.yard, *self.parts)

    def bars(self, location: str, time: int, *, arriving: bool) -> bool:
        """Whether it keeps a freight train from ending there then, or from starting."""
        affected = self.arrivals if arriving else self.departures
        return affected and location in self.locations and self.start <= time < self.end
