"""From a command's flags to the job that they describe: its times, its closures and its options."""

import datetime as dt
import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel, NonNegativeInt

from app.cli.inputs import bad_flag, inline_or_file, read_file, validated
from app.cli.job_flags import FieldType, flag_of, option_flag
from app.formats.common.charset import read_any_json
from app.formats.positions import read_positions
from app.railway.clock import to_seconds, to_time
from app.railway.closure import Closure
from app.railway.errors import InputError
from app.railway.extra_trains import with_extra_trains
from app.railway.notice import Notice
from app.railway.options import JobOptions
from app.railway.plan_document import PlanTrain, read_paths
from app.railway.plan_in_force import PlanInForce
from app.railway.request import Request, validate
from app.railway.timetable import Timetable
from app.railway.timetable_json.schema import Time

_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?")
_DATED = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d")

_OPTIONAL_CLOSURE_FIELDS = ("arrival_gap_s", "affects", "parts", "takes_trains")


class FlagReader(ABC):
    """Reads what a command line leaves to be understood: a time's zone and day, and where a list divides."""

    @property
    @abstractmethod
    def zone(self) -> ZoneInfo: ...

    @abstractmethod
    def day_of(self, clock: dt.timedelta, flag: str) -> dt.date: ...

    def is_train(self, text: str) -> bool:
        return False

    def is_location(self, text: str) -> bool:
        return False

    def read(self, text: str, flag: str, after: dt.datetime | None = None) -> dt.datetime:
        """A clock time that is earlier than `after` is on the next day, if that is within 12 hours."""
        zone = self.zone
        try:
            return to_time(to_seconds(self._time(text.strip(), flag, after), zone), zone)
        except InputError:
            raise
        except ValueError as error:
            raise bad_flag(flag, f"{error}.", "bad_time") from None

    def _time(self, text: str, flag: str, after: dt.datetime | None) -> dt.datetime:
        if _DATED.match(text):
            return dt.datetime.fromisoformat(text.upper())
        if not (match := _CLOCK.fullmatch(text)):
            raise ValueError(f"{text[:40]!r} is not a time; write 2027-03-01T07:00, or 07:00")
        clock = dt.timedelta(hours=int(match[1]), minutes=int(match[2]), seconds=int(match[3] or 0))
        time = dt.datetime.combine(after.date() if after else self.day_of(clock, flag), dt.time()) + clock
        overnight = after and after.replace(tzinfo=None) - time >= dt.timedelta(hours=12)
        return time + dt.timedelta(days=1) if overnight else time


@dataclass(frozen=True)
class Times(FlagReader):
    """In the timetable's zone and on its day, unless they say otherwise."""

    timetable: Timetable
    date: str | None = None

    @property
    def zone(self) -> ZoneInfo:
        return self.timetable.zone

    def is_train(self, text: str) -> bool:
        return text in self.timetable.trains

    def is_location(self, text: str) -> bool:
        return bool(self.timetable.network.named(text))

    def day_of(self, clock: dt.timedelta, flag: str) -> dt.date:
        if self.date:
            return dt.date.fromisoformat(self.date)
        trains, zone = self.timetable.trains.values(), self.timetable.zone
        days = Counter(to_time(train.planned.times[0], zone).date() for train in trains)
        day, count = days.most_common(1)[0]
        if count < 0.8 * len(trains):
            message = f"the timetable runs from {min(days)} to {max(days)}, so give the date too, or `date`."
            raise bad_flag(flag, message, "missing_date")
        return day


def read_closures(times: FlagReader, flags: Mapping[str, Any]) -> tuple[Closure, ...]:
    """Each flag is given once for all closures, or once for each."""
    given: dict[str, Sequence[Any]] = {
        f"--{name}": flags[f"{name}s"] or () for name in ("yard", "start", "end")
    }
    optional = {flag_of(name): flags[name] for name in _OPTIONAL_CLOSURE_FIELDS if flags.get(name)}
    if not any(given.values()) and not optional:
        return ()
    if len(given["--yard"]) == 1 and "--parts" in optional:
        optional["--parts"] = ["+".join(optional["--parts"])]
    given |= optional
    count = max(map(len, given.values()))
    for flag, values in given.items():
        if not values:
            raise bad_flag(flag, "it is missing. A closure needs --yard, --start and --end.", "missing_field")
        if len(values) not in (1, count):
            raise bad_flag(
                flag, f"it is given {len(values)} times for {count} closures. Give it once, or for each."
            )
    return tuple(_closure({f: v[n % len(v)] for f, v in given.items()}, times) for n in range(count))


def _closure(flags: Mapping[str, Any], times: FlagReader) -> Closure:
    start = times.read(flags["--start"], "--start")
    fields = {name: flags[flag_of(name)] for name in _OPTIONAL_CLOSURE_FIELDS if flag_of(name) in flags}
    fields |= {"yard": flags["--yard"], "start": start, "end": times.read(flags["--end"], "--end", start)}
    if (parts := fields.get("parts")) is not None:
        # A separator may be part of a location's own name.
        fields["parts"] = [parts] if times.is_location(parts) else split_parts(parts)
    return validated(Closure, fields, f"The closure of {flags['--yard'][:200]!r}")


def split_parts(text: str) -> list[str]:
    return [part for part in re.split("[+,]", text) if part]


_MOST_REOPENINGS = 20


class _OrderInFile(BaseModel):
    code: str
    train: str


class _PlanFile(BaseModel):
    now: Time
    trains: list[PlanTrain]
    orders: list[_OrderInFile] = []
    ordered_from: dict[str, NonNegativeInt] | None = None


def read_requests(timetable: Timetable, flags: Mapping[str, Any]) -> tuple[list[Request], Sequence[Notice]]:
    """One request or, to compare reopenings, one for each, the latest first; and the positions' warnings."""
    times, reopenings = Times(timetable, flags["date"]), flags.get("reopenings") or []
    closures = read_closures(times, {**flags, "ends": flags["ends"] or reopenings[:1]})
    options, warnings = _with_reports(read_options(flags, times), flags["positions_file"], times)
    if not closures and (reopenings or not options.blockages):
        raise bad_flag("--yard", "give --yard, --start and --end, or a --blockage.", "no_disruption")
    in_force = _in_force(flags["base"], timetable, options) if flags["base"] else None
    variants = _reopened(closures, reopenings, times) if reopenings else [closures]
    requests = [Request(timetable, variant, options, in_force) for variant in variants]
    for request in requests:
        validate(request)
    return requests, warnings


def _reopened(closures: Sequence[Closure], texts: Sequence[str], times: Times) -> list[tuple[Closure, ...]]:
    first, *others = closures
    ends = [first.end, *(times.read(text, "--reopening", first.start) for text in texts)]
    distinct = sorted({end.timestamp(): end for end in ends}.items(), reverse=True)
    if not 2 <= len(distinct) <= _MOST_REOPENINGS:
        raise bad_flag("--reopening", f"give 2 to {_MOST_REOPENINGS} different times, counting --end.")
    return [(validated(Closure, dict(first) | {"end": end}, "--reopening"), *others) for _, end in distinct]


def read_options(flags: Mapping[str, Any], times: FlagReader) -> JobOptions:
    fields: dict[str, Any] = {}
    if flags["job"]:
        given = validated(JobOptions, read_any_json(inline_or_file(flags["job"])), "--job")
        fields = {name: getattr(given, name) for name in given.model_fields_set}
    for name, field in JobOptions.model_fields.items():
        if flags[name] not in (None, "", [], ()):
            kind = FieldType.of(field.annotation)
            fields[name] = _option_value(flags[name], option_flag(name, kind), kind, times)
    if flags.get("alternative"):
        given = validated(JobOptions, read_any_json(inline_or_file(flags["alternative"])), "--alternative")
        fields |= {name: getattr(given, name) for name in given.model_fields_set}
    return validated(JobOptions, fields)


def _option_value(given: Any, flag: str, kind: FieldType, times: FlagReader) -> Any:
    if kind.repeated and kind.item is str:
        # A comma separates ids, unless it is part of a train's.
        return [id_ for text in given for id_ in ([text] if times.is_train(text) else text.split(","))]
    if kind.repeated:
        return [_option_value(text, flag, FieldType(kind.item), times) for text in given]
    if kind.is_object:
        return _record(given, flag, kind.item, times)
    return times.read(given, flag) if kind.item is datetime else given


def _with_reports(
    options: JobOptions, path: Path | None, times: Times
) -> tuple[JobOptions, Sequence[Notice]]:
    if path is None:
        return options, ()
    now = times.read(options.now.isoformat(), "--now") if options.now else None
    reports = read_positions(read_file(path), times.timetable, int(now.timestamp()) if now else None)
    update = {
        "now": now or reports.now,
        "positions": reports.positions + options.positions,
        "estimates": reports.estimates + options.estimates,
    }
    return options.model_copy(update=update), reports.warnings


def _record(text: str, flag: str, model: type[BaseModel], times: FlagReader) -> BaseModel:
    """`name=value,name=value`, or JSON. A record with one required field may be just its value."""
    if text.lstrip().startswith("{"):
        return validated(model, read_any_json(inline_or_file(text)), flag)
    required = [name for name, field in model.model_fields.items() if field.is_required()]
    if "=" not in text and len(required) == 1:
        return validated(model, {required[0]: text}, flag)
    pairs = [part.partition("=") for part in re.split(r",\s*(?=\w+=)", text)]
    if not all(equals for _, equals, _ in pairs):
        raise bad_flag(flag, f"write it as name=value,name=value, with {', '.join(model.model_fields)}.")
    fields: dict[str, Any] = {name.strip(): value.strip() for name, _, value in pairs}
    # A clock time follows the record's time before it, as an end follows its start.
    earlier = None
    for name, field in model.model_fields.items():
        kind = FieldType.of(field.annotation)
        if name in fields and kind.repeated:
            fields[name] = re.split("[+,]", fields[name])
        elif name in fields and kind.item is datetime:
            fields[name] = earlier = times.read(fields[name], f"{flag} {name}", earlier)
    return validated(model, fields, flag)


def _in_force(path: Path, timetable: Timetable, options: JobOptions) -> PlanInForce:
    """From the output of an earlier `solve --json`, or a plan from the API."""
    content = read_any_json(read_file(path))
    plan = content.get("plan", content) if isinstance(content, dict) else content
    if plan is None:
        message = (
            "that solve has no plan. If you follow its fallback, solve with its remedy, and replan from that."
        )
        raise bad_flag("--base", message, "base_job_without_plan")
    given = validated(_PlanFile, plan, "--base")
    now = Times(timetable).read(given.now.isoformat(), "--base")
    trains = with_extra_trains(timetable, options.extra_trains).excerpt(0, None, ())
    cancelled, manual, admitted = (
        frozenset(it.train for it in given.orders if it.code == code and it.train in trains.trains)
        for code in ("cancel", "manual", "admit")
    )
    return PlanInForce(
        int(now.timestamp()),
        read_paths(trains, given.trains),
        given.ordered_from,
        cancelled,
        manual,
        admitted,
    )
