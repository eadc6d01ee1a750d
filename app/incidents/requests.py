"""What a client sends to an incident."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, create_model

from app.jobs.documents import ResourceId
from app.railway.document import Document, Id, Seconds, Text
from app.railway.options import Blockage, Decision, Diversion, Estimate, JobOptions, Position
from app.railway.timetable_json.schema import Time, TrainDocument

# What a control room wants, where that differs from a job's defaults.
CONTROL_ROOM_OPTIONS = {"scope": "closure", "max_line_wait_s": 600, "notice_s": 120, "min_gain_s": 300}

_MOST_FACTS = 5000


class NewFacts(Document):
    now: Time | None = Field(
        None, description="Moves a manual clock on. It is also when the `positions` were true."
    )
    positions: tuple[Position, ...] = Field((), max_length=10 * _MOST_FACTS)
    estimates: tuple[Estimate, ...] = Field((), max_length=_MOST_FACTS)
    extra_trains: tuple[TrainDocument, ...] = Field((), max_length=1000)
    blockages: tuple[Blockage, ...] = Field((), max_length=_MOST_FACTS)
    diversions: tuple[Diversion, ...] = Field((), max_length=_MOST_FACTS)
    decisions: tuple[Decision, ...] = Field((), max_length=1000)
    note: Text | None = Field(None, description="For the log.")


def _optional_fields() -> dict[str, Any]:
    """Each job option that is no fact. None has a default, for a generated client to send unasked."""
    return {
        name: (
            Annotated[field.annotation, *field.metadata, Field()],
            Field(default_factory=lambda: None, description=field.description),
        )
        for name, field in JobOptions.model_fields.items()
        if name not in NewFacts.model_fields
    }


if TYPE_CHECKING:

    class OptionChanges(Document):
        pass

else:
    OptionChanges = create_model(
        "OptionChanges",
        __base__=Document,
        __doc__="Job options. One that is left out stays as it is, and null switches one off.",
        **_optional_fields(),
    )


def given_options(options: OptionChanges) -> dict[str, Any]:
    return options.model_dump(
        mode="json", include=options.model_fields_set & OptionChanges.model_fields.keys()
    )


class ClosureEntry(Document):
    """With an `id`, it revises the fields that it gives. A new one needs `yard`, `start` and `end`."""

    id: Id | None = None
    yard: Id | None = None
    start: Time | None = None
    end: Time | None = None
    arrival_gap_s: Seconds | None = None
    affects: Literal["arrivals", "departures", "both"] | None = None
    reason: Text | None = None
    parts: tuple[Id, ...] | None = Field(None, max_length=50)
    takes_trains: int | None = Field(None, ge=0, le=100_000)


class IncidentRequest(OptionChanges, NewFacts):
    """An incident, with any job options and the facts that are known so far."""

    timetable_id: ResourceId
    closures: tuple[ClosureEntry, ...] = Field((), max_length=100, description="At least one, or a blockage.")
    name: Text | None = Field(None, description="By default, made from the first closure.")
    auto_accept: bool = Field(False, description="Put each proposal in force that needs no alternative.")
    webhook_url: str | None = Field(None, max_length=2000, description="Its host must be allowed.")


class IncidentUpdate(NewFacts):
    """Facts to add, all or none."""

    closures: tuple[ClosureEntry, ...] = Field((), max_length=100)
    options: OptionChanges | None = None
    withdraw: tuple[Id, ...] = Field(
        (), max_length=_MOST_FACTS, description="The ids of facts that no longer hold."
    )
    auto_accept: bool | None = None


class Acceptance(Document):
    job_id: ResourceId = Field(description="That of the proposal that you have read.")
    alternative: int | None = Field(None, ge=0, le=1000, description="The index of one of its alternatives.")


class Remark(Document):
    note: Text | None = Field(None, description="For the log.")


class WhatIf(Document):
    reopenings: tuple[Time, ...] = Field(min_length=2, max_length=12)
    closure_id: Id | None = Field(None, description="Whose end is unsure, if there are several closures.")
    time_limit_s: float | None = Field(None, gt=0, le=24 * 3600, description="For each reopening.")
