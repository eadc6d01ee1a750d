"""What a user can tell an import about their files."""

import datetime as dt
from typing import Any, Literal, Self

from pydantic import Field, TypeAdapter, ValidationError, model_validator

from app.formats.common.values import train_kind
from app.railway.document import Document, Id, Seconds, Text
from app.railway.errors import InputError, faults_of
from app.railway.validation import validated

Column = Literal[
    "train", "kind", "location", "arrival", "departure", "event", "time", "date", "sequence", "track",
    "segment_track", "min_run_s", "min_dwell_s", "stops", "cancelled", "length_m", "weight", "brake_s",
    "start_s", "timezone", "location_name", "location_kind", "line", "km", "tracks", "sidings",
    "siding_length_m", "segment_tracks", "blocks", "headway_s", "ignore",
    "pass", "from", "to", "days", "valid_from", "valid_to", "arrival_date", "departure_date", "status",
    "needs", "offers",
]  # fmt: skip


class NameMapping(Document):
    """The user's own names, each with ours."""

    columns: dict[Text, Column] = Field({}, examples=[{"Zugnummer": "train", "Gattung": "kind"}])
    values: dict[Column, dict[Text, Text]] = Field(
        {}, description="By our column.", examples=[{"kind": {"GZ": "freight", "RB": "passenger"}}]
    )

    @model_validator(mode="after")
    def _kinds_are_ours(self) -> Self:
        for theirs, ours in self.values.get("kind", {}).items():
            if ours and train_kind(ours) is None:
                raise ValueError(f"the kind {theirs!r} must become freight or passenger, and not {ours!r}")
        return self


class ImportSettings(Document):
    name: Text | None = Field(None, description="By default the file's own, or its file name.")
    timezone: Id | None = Field(None, description="The IANA time zone, where the file has none.")
    date: dt.date | None = Field(
        None, description="The day of clock times that have none, or the first day to take by running days."
    )
    days: int = Field(1, ge=1, le=366, description="How many days to take by running days, from `date` on.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="How to read 01/03/2027 or 27-03-01."
    )
    encoding: Id | None = Field(
        None, description="The code page of text that is not Unicode, such as cp1250."
    )
    yards: tuple[Id, ...] = Field((), description="Locations that have unlimited room.")
    lines: tuple[Text, ...] = Field(
        (), description="Keep only these lines: names from the files, or stretches written `FROM..TO`."
    )
    around: Id | None = Field(None, description="Keep only the surroundings of this location.")
    within_s: Seconds = Field(7200, description="How far those surroundings reach, in running time.")


class ImportOptions(ImportSettings):
    mapping: NameMapping = NameMapping()


def read_mapping(text: str | bytes) -> NameMapping:
    try:
        return validated(NameMapping, TypeAdapter(Any).validate_json(text))
    except ValidationError as error:
        errors = ({**each, "loc": ("mapping", *each["loc"])} for each in error.errors())
        raise InputError(*faults_of(errors, ImportOptions)) from None
