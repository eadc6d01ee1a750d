"""What the readers find in files, before it is made a timetable."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

from app.formats import limits
from app.formats.layout_tables import ListedTracks, SectionRow, StationTable
from app.formats.options import ImportOptions
from app.railway.errors import MAX_FAULTS, Fault, refuse
from app.railway.network import Location, Segment, TrainKind
from app.railway.notice import Notice

DAY_S = 24 * 3600
EPOCH = date(1970, 1, 1).toordinal()
_WARNINGS_OF_A_KIND = 20
NO_ZONE = "its times are local, and the file does not say where. Give `timezone`, such as Europe/Stockholm."


class Wall(int):
    """A local date and time, as seconds since the local clock showed the start of 1970."""

    __slots__ = ()


class Clock(int):
    """A local time without a date, as seconds from the start of the train's day. It may exceed a day."""

    __slots__ = ()


@dataclass(slots=True)
class DraftCall:
    """Its times are each a `Wall`, a `Clock` or plain seconds since 1970, until they are all made plain."""

    location: str
    arrival: int | None = None
    departure: int | None = None
    row: int | None = None
    # The day of its clock times, counted from 1970.
    day: int | None = None
    track: str | None = None
    segment_track: str | None = None
    min_run_s: int | None = None
    min_dwell_s: int | None = None
    stops: bool | None = None
    cancelled: bool = False
    # The zone of its local times, where the file gives it one.
    zone: ZoneInfo | None = None
    # Whether its times are worked out from those of other calls.
    interpolated: bool = False


@dataclass(frozen=True)
class Origin:
    """The file that a train comes from."""

    file: str
    # The file's own names for our columns.
    columns: dict[str, str] = field(default_factory=dict)
    # Whether its trains list every point that they pass.
    omits_no_points: bool = False
    # Whether the two directions of a line may really pass different points, as in a detailed model.
    points_by_direction: bool = False
    # Whether the format lets a train's first and last points go without a time.
    untimed_ends: bool = False
    # Whether Yardhold wrote it, so that names which look alike are meant to differ.
    written_by_us: bool = False
    # Whether it lists its locations, each once, so that the same holds for those.
    lists_locations: bool = False
    # Whether its hours are time elapsed, as in GTFS, and not what the clock shows.
    elapsed_hours: bool = False


@dataclass(slots=True)
class DraftTrain:
    number: str
    kind: TrainKind
    calls: list[DraftCall]
    origin: Origin
    # Further fields of the train's document, such as `length_m`.
    details: dict[str, Any] = field(default_factory=dict)


@dataclass
class ImportDraft:
    options: ImportOptions
    trains: list[DraftTrain] = field(default_factory=list)
    # What the files say of the network. A place that lists no tracks has them inferred.
    locations: dict[str, Location] = field(default_factory=dict)
    segments: dict[frozenset[str], Segment] = field(default_factory=dict)
    # The tables of the layout as they were read; and what they say, by the timetable's own ids.
    station_tables: list[StationTable] = field(default_factory=list)
    section_rows: list[SectionRow] = field(default_factory=list)
    listed_tracks: dict[str, ListedTracks] = field(default_factory=dict)
    sections: dict[frozenset[str], SectionRow] = field(default_factory=dict)
    lines: dict[str, set[str]] = field(default_factory=dict)
    # Whether the user wrote the network out, so that a train that leaves it is a mistake.
    whole_network: bool = False
    # The places from a network in our JSON, where a field that is left out means its default.
    exact: set[str | frozenset[str]] = field(default_factory=set)
    # The yards that the whole traffic shows before any cut, each with the reason.
    likely_yards: dict[str, str] = field(default_factory=dict)
    name: str | None = None
    zone: ZoneInfo | None = None
    # The offsets from UTC that the files' times carry, in seconds.
    offsets: set[int] = field(default_factory=set)
    valid_until: int | None = None
    # Whether the files have trains that run only on other days.
    left_out_by_date: bool = False
    cancelled_trains: int = 0
    shortened_trains: int = 0
    assumptions: list[Notice] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    _calls: int = 0
    _warned: Counter[str] = field(default_factory=Counter)
    _asked: set[tuple[str, str]] = field(default_factory=set)

    @property
    def first_day(self) -> int | None:
        """The option `date`, counted from 1970."""
        return None if self.options.date is None else self.options.date.toordinal() - EPOCH

    def count_calls(self, calls: int) -> None:
        self._calls += calls
        if self._calls > limits.MAX_CALLS:
            raise limits.too_large("calls", limits.MAX_CALLS)

    def fault(self, fault: Fault) -> None:
        """Note a fault and go on, so that the user hears of all at once; up to the cap."""
        self.faults.append(fault)
        if len(self.faults) > MAX_FAULTS:
            refuse(self.faults)

    def ask_once(self, fault: Fault, subject: str = "") -> None:
        """Note a fault that one answer settles for every row."""
        if not self.has_asked(fault.code, subject):
            self._asked.add((fault.code, subject))
            self.fault(fault)

    def ask_for_date(self, fault: Fault) -> None:
        """Times without a date are local too, and the user should hear of both at once."""
        self.ask_once(fault)
        if self.zone is None and fault.file:
            self.ask_once(file_fault("missing_timezone", NO_ZONE, fault.file, field="timezone"))

    def has_asked(self, code: str, subject: str) -> bool:
        return (code, subject) in self._asked

    def assume(self, code: str, message: str, **fields: object) -> None:
        self.assumptions.append(Notice.model_validate({"code": code, "message": message, **fields}))

    def warn(self, code: str, message: str, **fields: object) -> None:
        self.warnings.append(Notice.model_validate({"code": code, "message": message, **fields}))

    def warn_capped(self, code: str, message: str, **fields: object) -> None:
        """A warning that every train of a large file could earn."""
        self._warned[code] += 1
        if self._warned[code] <= _WARNINGS_OF_A_KIND:
            self.warn(code, message, **fields)
        elif self._warned[code] == _WARNINGS_OF_A_KIND + 1:
            self.warn(code, f"There are more of this kind than these {_WARNINGS_OF_A_KIND}.")

    def warn_of_overnight(self, numbers: Sequence[str]) -> None:
        if numbers:
            message = (
                "Trains that set out on the day before `date` and run past midnight were left out. "
                "To have them, give that day as `date`, and one more of `days`."
            )
            self.warn("overnight_trains_left_out", message, trains=numbers)

    def describe(self, location: Location) -> None:
        """Add what a file says of a location to what others have said. Our own JSON has the last word."""
        known = self.locations.get(location.id)
        if known is not None:
            under, over = (location, known) if location.id in self.exact else (known, location)
            location = under.model_copy(update={name: getattr(over, name) for name in over.model_fields_set})
        self.locations[location.id] = location
        if len(self.locations) > limits.MAX_LOCATIONS:
            raise limits.too_large("locations", limits.MAX_LOCATIONS)

    def join(self, segment: Segment) -> None:
        self.segments.setdefault(frozenset((segment.from_, segment.to)), segment)


def file_fault(
    code: str,
    message: str,
    file: str,
    row: int | None = None,
    column: str | None = None,
    **fields: str | None,
) -> Fault:
    """A fault whose message begins with its place in the file."""
    where = file + (f", row {row}" if row else "") + (f", column {column!r}" if column else "")
    return Fault(code=code, message=f"{where}: {message}", file=file, row=row, column=column, **fields)


def call_fault(
    code: str, train: DraftTrain, call: DraftCall, column: str, message: str, field: str | None = None
) -> Fault:
    return file_fault(
        code,
        f"train {train.number!r} at {call.location!r}: {message}",
        train.origin.file,
        call.row,
        train.origin.columns.get(column),
        train=train.number,
        location=call.location,
        field=field,
    )


def segment_between(start: str, end: str, **fields: object) -> Segment:
    return Segment.model_validate({"id": f"{start}-{end}"[:190], "from": start, "to": end, **fields})
