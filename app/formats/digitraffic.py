"""The train JSON and the station list of Digitraffic, Finland's open railway data."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import Annotated, Any, Literal, NotRequired, TypeVar
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    AliasChoices,
    AliasPath,
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidateAs,
    ValidationError,
    with_config,
)
from pydantic.alias_generators import to_camel
from typing_extensions import TypedDict

from app.formats.common import values
from app.formats.draft import DraftCall, DraftTrain, ImportDraft, Origin, file_fault
from app.formats.files import read_json
from app.railway.clock import to_seconds
from app.railway.errors import InputError, faults_of
from app.railway.network import Location
from app.railway.timetable_json.schema import Time
from app.railway.validation import validated

ZONE = ZoneInfo("Europe/Helsinki")

# Only the fields that we read are listed. The API has more, and may add others.
_CONFIG = ConfigDict(alias_generator=to_camel, coerce_numbers_to_str=True)
_ORDINARY_ROWS = 1000
_ORDINARY_BYTES = 100_000
_TIME = TypeAdapter[datetime](Time)

_Name = Annotated[str, AfterValidator(values.name)]


@lru_cache(maxsize=1 << 16)
def _seconds(text: str) -> int:
    """A day has 70,000 of these and a feed repeats them, so the feed's own form takes a short way."""
    with suppress(ValueError):
        time = datetime.fromisoformat(text)
        if time.tzinfo is UTC:
            return to_seconds(time, ZONE)
    time = _TIME.validate_python(text)
    if time.tzinfo is None:
        raise ValueError("needs its offset, which is Z in Digitraffic's own data")
    return to_seconds(time, ZONE)


@lru_cache(maxsize=1024)
def _track(text: str | None) -> str | None:
    """The same track is written both 2 and 002."""
    return values.name(text.strip().lstrip("0") or "0") if text and text.strip() else None


def _either(rest: str, *graphql: str) -> Any:
    """A field by its name in the REST routes, or by its path in an answer of GraphQL."""
    return Field(validation_alias=AliasChoices(rest, AliasPath(*graphql)))


_Code = Annotated[_Name, _either("stationShortCode", "station", "shortCode")]
_TrackName = Annotated[str | None, AfterValidator(_track)]
_Seconds = Annotated[int, ValidateAs(Annotated[str, Field(max_length=64)], _seconds)]


class _Record(BaseModel):
    model_config = _CONFIG


class _NamedStation(TypedDict):
    name: NotRequired[_Name | None]


@with_config(_CONFIG)
class _PlannedRow(TypedDict):
    """An arrival or a departure. Plain dictionaries are read three times as fast as objects."""

    station_short_code: _Code
    type: Literal["ARRIVAL", "DEPARTURE"]
    scheduled_s: Annotated[_Seconds, Field(alias="scheduledTime")]
    train_stopping: NotRequired[bool | None]
    commercial_stop: NotRequired[bool | None]
    commercial_track: NotRequired[_TrackName]
    cancelled: NotRequired[bool]
    station: NotRequired[_NamedStation]


class Row(_PlannedRow):
    """With what a live capture says of it."""

    actual_s: NotRequired[Annotated[_Seconds | None, Field(alias="actualTime")]]
    estimate_s: NotRequired[Annotated[_Seconds | None, Field(alias="liveEstimateTime")]]
    unknown_delay: NotRequired[bool | None]


class _TrainRecord(_Record):
    train_number: _Name
    departure_date: date | None = None
    train_category: Annotated[_Name, _either("trainCategory", "trainType", "trainCategory", "name")]
    train_type: str | None = Field(
        None, validation_alias=AliasChoices(AliasPath("trainType", "name"), "trainType")
    )
    cancelled: bool = False
    deleted: bool | None = None
    running_currently: bool | None = None
    version: int = 0


class DigitrafficTrain(_TrainRecord):
    time_table_rows: list[Row]


class _PlannedTrain(_TrainRecord):
    time_table_rows: list[_PlannedRow]


class _Station(_Record):
    station_short_code: Annotated[_Name, _either("stationShortCode", "shortCode")]
    station_name: Annotated[_Name, _either("stationName", "name")]


R = TypeVar("R", bound=_Record)


def unwrapped(content: Any, label: str) -> Any:
    """The list of records in a lone train, or in an answer of GraphQL. Other JSON is returned as it is."""
    if not isinstance(content, dict):
        return content
    if "timeTableRows" in content:
        return [content]
    if not content or not content.keys() <= {"data", "errors", "extensions"}:
        return content
    answers = content["data"].values() if isinstance(content.get("data"), dict) else ()
    found = [record for answer in answers for record in (answer if isinstance(answer, list) else [answer])]
    if content.get("errors") or not (holds(found, "timeTableRows") or holds(found, "shortCode")):
        what = "reports errors, so it may lack trains" if content.get("errors") else "has no `timeTableRows`"
        message = f"this answer of Digitraffic's GraphQL {what}. Mend the query, and send its new answer."
        raise InputError(file_fault("unknown_format", message, label))
    return found


def holds(content: object, key: str) -> bool:
    """Whether JSON is a list of Digitraffic's records that have this key."""
    return isinstance(content, list) and any(isinstance(item, dict) and key in item for item in content[:10])


def read_stations(content: Sequence[Any], label: str, draft: ImportDraft) -> None:
    for station in records(_Station, content, label, draft):
        draft.describe(Location(id=station.station_short_code, name=station.station_name))


def record_in(model: type[R], text: bytes, label: str, draft: ImportDraft) -> R | None:
    """One record from its JSON. Most are read straight into the model, which is three times as fast."""
    if len(text) <= _ORDINARY_BYTES:
        with suppress(ValidationError):
            return model.model_validate_json(text)
    return next(records(model, [read_json(text, label)], label, draft), None)


def records(model: type[R], content: Sequence[Any], label: str, draft: ImportDraft) -> Iterator[R]:
    for index, item in enumerate(content):
        try:
            rows = item.get("timeTableRows") if isinstance(item, dict) else None
            # A train of ordinary length cannot have many faults, and counting them costs as much as reading.
            is_short = isinstance(rows, list) and len(rows) <= _ORDINARY_ROWS
            yield model.model_validate(item) if is_short else validated(model, item)
        except ValidationError as error:
            number = item.get("trainNumber") if isinstance(item, dict) else None
            train = repr(number).strip("'")[:40] if isinstance(number, int | str) else None
            for fault in faults_of(({**e, "loc": (index, *e["loc"])} for e in error.errors()), model):
                message = f"train {train}: {fault.message}" if train else fault.message
                draft.fault(file_fault(fault.code, message, label, field=fault.field, train=train))


class Captures:
    """The trains of all files. Captures of the API overlap, so each train's latest version is kept."""

    def __init__(self, draft: ImportDraft) -> None:
        self.draft = draft
        self.latest: dict[tuple[str, date | None], tuple[int, DraftTrain | None]] = {}

    def read(self, content: Sequence[Any], label: str) -> None:
        # A query of GraphQL may ask for only some of the rows, and only some of the fields.
        queried = not holds(content, "trainCategory")
        origin = Origin(label, omits_no_points=not queried)
        if queried and not holds(content, "cancelled"):
            message = f"{label}: the query did not ask for `cancelled`, so every train is taken to run."
            self.draft.assume("none_cancelled", message)
        self.draft.zone = self.draft.zone or ZONE
        for train in records(_PlannedTrain, content, label, self.draft):
            self.draft.count_calls(len(train.time_table_rows) // 2 + 1)
            for row in train.time_table_rows if queried else ():
                id_, name = row["station_short_code"], row.get("station", {}).get("name")
                if name and id_ not in self.draft.locations:
                    self.draft.describe(Location(id=id_, name=name))
            key = (train.train_number, train.departure_date)
            if key not in self.latest or train.version >= self.latest[key][0]:
                self.latest[key] = (train.version, self.train(train, origin))

    def train(self, train: DigitrafficTrain | _PlannedTrain, origin: Origin) -> DraftTrain | None:
        if train.cancelled or train.deleted:
            return None
        own = {k.casefold(): v for k, v in self.draft.options.mapping.values.get("kind", {}).items()}
        word = own.get((train.train_type or "").casefold()) or own.get(train.train_category.casefold())
        kind = values.train_kind(word or train.train_category) or "passenger"
        return DraftTrain(train.train_number, kind, _calls(train.time_table_rows, kind == "freight"), origin)

    def finish(self) -> None:
        trains = [train for _, train in self.latest.values() if train is not None]
        self.draft.cancelled_trains += len(self.latest) - len(trains)
        self.draft.trains += trains
        if any(call.min_dwell_s == 0 for train in trains for call in train.calls):
            message = (
                "A freight train's stop that is not commercial is for other traffic, and may be cut short."
            )
            self.draft.assume("traffic_stops", message)


def _calls(rows: Sequence[_PlannedRow], freight: bool) -> list[DraftCall]:
    """An arrival and the departure after it are one call. They stay apart if either is cancelled."""
    calls: list[DraftCall] = []
    call = None
    for row in rows:
        location, cancelled = row["station_short_code"], row.get("cancelled", False)
        arrives, stops = row["type"] == "ARRIVAL", row.get("train_stopping")
        is_open = call is not None and call.departure is None and not (call.cancelled or cancelled)
        if call is None or arrives or not is_open or location != call.location:
            call = DraftCall(location, cancelled=cancelled)
            calls.append(call)
        if arrives:
            call.arrival = row["scheduled_s"]
        else:
            call.departure = row["scheduled_s"]
        call.track = call.track or row.get("commercial_track")
        if stops is not None:
            call.stops = call.stops or stops
        if freight and stops and row.get("commercial_stop") is False:
            call.min_dwell_s = 0
    return calls
