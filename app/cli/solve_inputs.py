"""From the command line's files and flags to a timetable and its closures."""

import datetime as dt
import re
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from app.formats import limits
from app.formats.files import File
from app.formats.importing import Imported, import_timetable
from app.formats.options import ImportOptions, read_mapping
from app.railway.clock import to_seconds, to_time
from app.railway.closure import Closure
from app.railway.document_faults import faults_of
from app.railway.errors import Fault, InputError
from app.railway.timetable import Timetable

M = TypeVar("M", bound=BaseModel)

_CLOCK = re.compile(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?")
_DATED = re.compile(r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d")


def bad_flag(flag: str, message: str, code: str = "bad_value") -> InputError:
    return InputError(Fault(code=code, message=f"{flag}: {message}", field=flag))


def validated(model: type[M], fields: Any, flag: str = "") -> M:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        faults = faults_of(error.errors(), model)
    messages = (f"{flag}: {f.message.removeprefix('The document: ')}" if flag else f.message for f in faults)
    raise InputError(*(f.model_copy(update={"message": m}) for f, m in zip(faults, messages, strict=True)))


def read_file(path: Path) -> File:
    try:
        if str(path) == "-":
            return File("standard input", sys.stdin.buffer.read(limits.MAX_BYTES + 1))
        with path.open("rb") as file:
            return File(path.name, file.read(limits.MAX_BYTES + 1))
    except OSError as error:
        message = f"{path} cannot be read: {error.strerror}."
        raise InputError(
            Fault(code="unreadable_file", message=message, file=File(path.name, b"").label)
        ) from None


def inline_or_file(given: str) -> File:
    """JSON that is written out on the command line, or else the file of that name."""
    return (
        File("the JSON", given.encode(errors="replace"))
        if given.lstrip().startswith("{")
        else read_file(Path(given))
    )


def import_options(mapping: str | None = None, **flags: object) -> ImportOptions:
    """`flags` have the names of `ImportOptions`' fields, and are None where they were not given."""
    fields = {name: value for name, value in flags.items() if value is not None}
    if mapping is not None:
        fields["mapping"] = read_mapping(inline_or_file(mapping).data.removeprefix(b"\xef\xbb\xbf"))
    return validated(ImportOptions, fields)


def load_files(files: Sequence[Path], **flags: Any) -> Imported:
    """`flags` are those of `import_options`."""
    return import_timetable([read_file(path) for path in files], import_options(**flags))


@dataclass(frozen=True)
class Times:
    """Reads a command line's times: in the timetable's zone and on its day, unless they say otherwise."""

    timetable: Timetable
    date: str | None = None

    def read(self, text: str, flag: str, after: dt.datetime | None = None) -> dt.datetime:
        """A clock time that is earlier than `after` is on the next day, if that is within 12 hours."""
        zone = self.timetable.zone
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
        time = dt.datetime.combine(after.date() if after else self._day(flag), dt.time()) + clock
        overnight = after and after.replace(tzinfo=None) - time >= dt.timedelta(hours=12)
        return time + dt.timedelta(days=1) if overnight else time

    def _day(self, flag: str) -> dt.date:
        if self.date:
            return dt.date.fromisoformat(self.date)
        trains, zone = self.timetable.trains.values(), self.timetable.zone
        days = Counter(to_time(train.planned.times[0], zone).date() for train in trains)
        day, count = days.most_common(1)[0]
        if count < 0.8 * len(trains):
            message = f"the timetable runs from {min(days)} to {max(days)}, so give the date too, or `date`."
            raise bad_flag(flag, message, "missing_date")
        return day


def read_closures(
    timetable: Timetable,
    yards: Sequence[str] | None,
    starts: Sequence[str] | None,
    ends: Sequence[str] | None,
    gaps: Sequence[int] | None = None,
    affects: Sequence[str] | None = None,
    date: str | None = None,
) -> tuple[Closure, ...]:
    """Each flag is given once for all closures, or once for each."""
    given: dict[str, Sequence[Any]] = {"--yard": yards or (), "--start": starts or (), "--end": ends or ()}
    if not any(given.values()) and not gaps and not affects:
        return ()
    given |= {"--arrival-gap-s": gaps or [0], "--affects": affects or ["arrivals"]}
    count = max(map(len, given.values()))
    for flag, values in given.items():
        if not values:
            raise bad_flag(flag, "it is missing. A closure needs --yard, --start and --end.", "missing_field")
        if len(values) not in (1, count):
            raise bad_flag(
                flag, f"it is given {len(values)} times for {count} closures. Give it once, or for each."
            )
    times = Times(timetable, date)
    return tuple(_closure({f: v[n % len(v)] for f, v in given.items()}, times) for n in range(count))


def _closure(flags: Mapping[str, Any], times: Times) -> Closure:
    start = times.read(flags["--start"], "--start")
    fields = {
        "yard": flags["--yard"],
        "arrival_gap_s": flags["--arrival-gap-s"],
        "affects": flags["--affects"],
    }
    fields |= {"start": start, "end": times.read(flags["--end"], "--end", start)}
    return validated(Closure, fields, f"The closure of {flags['--yard'][:200]!r}")


def import_flags(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a command's parameters that say how to read its files. Its `yards` are the closed ones."""
    return {name: flags.get(name) for name in ImportOptions.model_fields} | {"yards": flags["as_yards"]}
