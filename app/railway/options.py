"""What a job asks for, apart from its timetable and closures."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal, Self

from pydantic import Field, model_validator

from app.railway.closure import ClosedPeriod, Closure
from app.railway.document import Document, Id, Seconds, Text
from app.railway.errors import Fault, InputError
from app.railway.timetable_json.schema import TrainDocument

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
    as_of: datetime | None = Field(
        None,
        description="When the train was last known to have got no further. From then on it is taken to "
        "follow its orders, or else its forecast. By default `now`.",
    )

    @model_validator(mode="after")
    def _has_a_time(self) -> Self:
        if self.arrival is None and self.departure is None:
            raise ValueError(f"the position of train {self.train!r} needs an arrival or a departure")
        return self


class Estimate(Document):
    """The train does not leave a location until `delay_s` after its planned time."""

    train: Id
    location: Id | None = Field(None, description="By default, the next one that it has not left.")
    delay_s: Seconds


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


DecisionCode = Literal["hold", "no_hold", "arrive_by", "admit", "wait_on_line", "divert", "cancel", "manual"]

# The fields that a decision must have, and those that it may have. The other codes take only `train`.
_DECISION_FIELDS: dict[DecisionCode, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "hold": (("train", "location"), ("track", "until")),
    "no_hold": ((), ("train", "location")),
    "arrive_by": (("train", "time"), ()),
    "divert": (("train", "yard"), ()),
}


class Decision(Document):
    """Something that a dispatcher has settled. The rest of the plan is optimised around it."""

    code: DecisionCode
    train: Id | None = Field(None, description="Only `no_hold` may leave it out.")
    location: Id | None = Field(None, description="For `hold` and `no_hold`.")
    track: Id | None = Field(None, description="For `hold`: allows holding on it, siding or not.")
    until: datetime | None = Field(
        None,
        description="For `hold`. By default its yard's reopening, less its least running time from there.",
    )
    time: datetime | None = Field(None, description="For `arrive_by`.")
    yard: Id | None = Field(None, description="For `divert`.")
    note: Text | None = None

    @model_validator(mode="after")
    def _has_the_fields_of_its_code(self) -> Self:
        required, optional = _DECISION_FIELDS.get(self.code, (("train",), ()))
        for name in ("train", "location", "track", "until", "time", "yard"):
            given = getattr(self, name) is not None
            if name in required and not given:
                raise ValueError(f"a `{self.code}` decision needs `{name}`")
            if given and name not in required + optional:
                raise ValueError(f"a `{self.code}` decision has no `{name}`")
        if self.train is None and self.location is None:
            raise ValueError("a `no_hold` decision needs `train`, `location` or both")
        return self


class JobOptions(Document):
    objective: Objective = Field("deviation", description="What the plan minimises.")
    time_limit_s: float = Field(10, gt=0, le=24 * 3600, description="Covers loading, tidying and diagnosis.")
    engine: Literal["auto", "milp"] = Field(
        "auto", description="`milp` is the paper's model, and far slower."
    )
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
    improve_s: float | None = Field(
        None,
        ge=0,
        le=24 * 3600,
        description="End the search this long after the first plan.",
    )
    seed: int = Field(0, ge=0, lt=2**31, description="Starts the search's random choices.")
    threads: int = Field(2, ge=1, le=64, description="The most processor cores to use.")
    deterministic: bool = Field(
        False, description="Do a fixed amount of work on one core, so that the same job gives the same plan."
    )

    scope: Literal["network", "closure"] = Field(
        "network",
        description="`network` keeps every freight train clear of all others. `closure` deals only with "
        "what the closures and blockages cause, and lets other trains run as forecast. Use it with real "
        "positions.",
    )
    notice_s: Seconds = Field(
        0, description="The time to pass an order on. Until it is up, trains do as they would have done."
    )
    positions: tuple[Position, ...] = Field((), description="Reports that override the past.")
    estimates: tuple[Estimate, ...] = Field((), description="Delays that are known in advance.")
    extra_trains: tuple[TrainDocument, ...] = Field(
        (), max_length=1000, description="Trains that run besides the timetable's."
    )
    blockages: tuple[Blockage, ...] = Field((), description="Tracks that are out of use.")
    diversions: tuple[Diversion, ...] = Field((), description="Other yards that take interrupted trains.")
    reroute: bool = Field(
        False, description="Whether freight trains may take another route to their own destination."
    )
    max_line_wait_s: Seconds | None = Field(
        None, description="The longest that a train may wait on the open line in one run."
    )
    max_passenger_delay_s: Seconds | None = Field(
        None, description="Lets passenger trains run late by up to this much."
    )
    decisions: tuple[Decision, ...] = Field((), max_length=2000, description="What a dispatcher has settled.")
    min_gain_s: Seconds | None = Field(
        None,
        description="A replan keeps the orders in force, unless another plan saves more than this for each "
        "order that it adds or withdraws.",
    )


# The `milp` engine has these fields only at their defaults. Named here, so that refusing loads no solver.
_NOT_IN_MILP = ("diversions", "reroute", "scope", "estimates", "decisions", "min_gain_s")
_NOT_IN_MILP_CLOSURES = ("parts", "takes_trains")


def refuse_options_milp_lacks(options: JobOptions, closures: Sequence[Closure | ClosedPeriod] = ()) -> None:
    """Raise an InputError that names each field in use that the paper's model cannot express."""
    in_use = [
        name for name in _NOT_IN_MILP if getattr(options, name) != JobOptions.model_fields[name].default
    ]
    in_use += [name for name in _NOT_IN_MILP_CLOSURES if any(getattr(it, name) for it in closures)]
    faults = [
        Fault(
            code="unsupported_option",
            message=f"The `milp` engine has no `{name}`. Use the engine `auto`, or leave `{name}` out.",
            field=name,
        )
        for name in in_use
    ]
    if faults:
        raise InputError(*faults)
