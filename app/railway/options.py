"""What a job asks for, apart from its timetable and closures."""

from datetime import datetime
from typing import Literal, Self

from pydantic import Field, model_validator

from app.railway.document import Document, Id, Seconds

Objective = Literal["deviation", "transport_time", "total_delay", "feasible"]
Tier = Literal["deviation_s", "transport_time_s", "interrupted_delay_s", "total_delay_s"]

# What each objective minimises, first things first.
TIERS: dict[Objective, tuple[Tier, ...]] = {
    "deviation": ("deviation_s", "interrupted_delay_s"),
    "transport_time": ("transport_time_s", "deviation_s", "interrupted_delay_s"),
    "total_delay": ("total_delay_s",),
    "feasible": (),
}


class Position(Document):
    """A report that a train has arrived at a location, or has left it."""

    train: Id
    location: Id
    arrival: datetime | None = None
    departure: datetime | None = None
    track: Id | None = Field(None, description="The track that it took at the location.")
    segment_track: Id | None = Field(
        None, description="The line track that it left on or, without `departure`, that it arrived on."
    )
    call: int | None = Field(
        None,
        ge=0,
        le=100_000,
        description="Which of its calls, from 0, if it passes the location twice. "
        "By default the one nearest in time.",
    )

    @model_validator(mode="after")
    def _has_a_time(self) -> Self:
        if self.arrival is None and self.departure is None:
            raise ValueError(f"the position of train {self.train!r} needs an arrival or a departure")
        return self


class Blockage(Document):
    """Tracks of one station or one segment that are out of use from `start` up to `end`."""

    location: Id | None = None
    segment: Id | None = None
    tracks: tuple[Id, ...] = Field((), description="By default, all of them.")
    start: datetime
    end: datetime

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.location is None) == (self.segment is None):
            raise ValueError("a blockage names either a location or a segment")
        return self


class Diversion(Document):
    """Another yard at which interrupted trains may end."""

    yard: Id
    penalty_s: Seconds = Field(0, description="Added to a train's arrival there.")
    max_trains: int | None = Field(None, ge=0, le=100_000, description="By default, any number.")


class JobOptions(Document):
    objective: Objective = "deviation"
    time_limit_s: float = Field(10, gt=0, le=24 * 3600, description="Covers loading, tidying and diagnosis.")
    engine: Literal["auto", "milp"] = "auto"
    now: datetime | None = Field(
        None, description="When the plan takes effect. By default the earliest closure's start."
    )
    recovery_s: Seconds | None = Field(
        None, description="This long after the last closure ends, other trains are back on their times."
    )
    arrival_window_s: Seconds | None = Field(
        None, description="Interrupted trains arrive within this long of the reopening."
    )
    admit: tuple[Id, ...] = Field((), description="Freight trains that the closed yard takes all the same.")
    retrack_passenger: bool = Field(False, description="Whether passenger trains may change tracks.")

    gap: float = Field(
        0, ge=0, le=1, description="End once every tier is within this share of its bound: 0.02 is 2%."
    )
    seed: int = Field(0, ge=0, lt=2**31)
    threads: int = Field(2, ge=1, le=64, description="The most processor cores to use.")
    deterministic: bool = Field(
        False, description="Do a fixed amount of work on one core, so that the same job gives the same plan."
    )

    positions: tuple[Position, ...] = Field((), description="Reports that override the past.")
    blockages: tuple[Blockage, ...] = ()
    diversions: tuple[Diversion, ...] = ()
    reroute: bool = Field(
        False, description="Whether freight trains may take another route to their own destination."
    )
    max_line_wait_s: Seconds | None = Field(
        None, description="The most by which a run may exceed its planned duration."
    )
    max_passenger_delay_s: Seconds | None = Field(
        None, description="Lets passenger trains run late by up to this much."
    )
