"""From flags to what opens or updates an incident."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any, Self
from zoneinfo import ZoneInfo

from app.cli.incident.finding import covers_the_present
from app.cli.inputs import bad_flag
from app.cli.job import FlagReader, read_closures, read_options, split_parts
from app.cli.job_flags import flag_of
from app.railway.errors import did_you_mean
from app.railway.options import JobOptions

FACTS = ("closures", "blockages", "diversions", "decisions", "estimates", "extra_trains")
_BESIDE_OPTIONS = ("now", "positions", *FACTS)
# People speak more of what is to come than of what is past.
_LOOKING_BACK = timedelta(hours=6)
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class IncidentTimes(FlagReader):
    """A bare clock time is the first from `earliest` on. It needs its day if `span` has it twice."""

    timezone: str
    earliest: datetime
    span: tuple[datetime, datetime] | None = None

    @classmethod
    def of_incident(cls, incident: Any) -> Self:
        return cls(incident["timezone"], datetime.fromisoformat(incident["now"]) - _LOOKING_BACK)

    @classmethod
    def of_timetable(cls, timetable: Any) -> Self:
        if covers_the_present(timetable):
            return cls(timetable["timezone"], datetime.now(UTC) - _LOOKING_BACK)
        first, last = (datetime.fromisoformat(timetable[name]) for name in ("first_departure", "valid_until"))
        return cls(timetable["timezone"], first + (last - first - _DAY) / 2, (first, last))

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def day_of(self, clock: timedelta, flag: str) -> date:
        earliest = self.earliest.astimezone(self.zone)
        found = datetime.combine(earliest.date(), time(), self.zone) + clock
        found += (found < earliest) * _DAY
        if self.span and (self.span[0] <= found - _DAY or found + _DAY <= self.span[1]):
            cause = f"several of the timetable's days have that time. Give one, as in {found:%Y-%m-%dT%H:%M}."
            raise bad_flag(flag, cause, "missing_date")
        return found.date()


def opening(timetable: Any, flags: Mapping[str, Any]) -> dict[str, Any]:
    times = IncidentTimes.of_timetable(timetable)
    now = datetime.now(UTC).replace(second=0) if covers_the_present(timetable) else None
    given = {name: flags[name] for name in ("name", "note", "auto_accept", "webhook_url") if flags[name]}
    closures = _new_closures(times, flags, now)
    return {"timetable_id": timetable["id"], "closures": closures, **given, **_job_fields(times, flags)}


def update(incident: Any, flags: Mapping[str, Any]) -> dict[str, Any]:
    times = IncidentTimes.of_incident(incident)
    fields = _job_fields(times, flags)
    options = {name: fields.pop(name) for name in list(fields) if name not in _BESIDE_OPTIONS}
    if flags["yards"]:
        closures = _new_closures(times, flags, datetime.fromisoformat(fields.get("now") or incident["now"]))
    else:
        closures = _revision(incident, times, flags)
    fields |= {
        "closures": closures,
        "options": options | dict(map(_reset, flags["unset"] or ())),
        "withdraw": [_fact_id(incident, name) for name in flags["withdraw"] or ()],
        "note": flags["note"],
        "auto_accept": flags["auto_accept"],
    }
    body = {name: value for name, value in fields.items() if value not in (None, [], {})}
    if not body:
        raise bad_flag("update", "there is nothing to tell. Give --end, --position or the like; see --help.")
    return body


def closure_named(incident: Any, name: str | None) -> Any:
    """By its id or its yard's. Without a name, the only one."""
    closures = incident["closures"]
    found = [
        it
        for it in closures
        if name is None or name.casefold() in (it["id"].casefold(), it["yard"].casefold())
    ]
    if len(found) != 1:
        known = ", ".join(f"{it['id']} ({it['yard']})" for it in closures) or "none"
        raise bad_flag("--closure", f"name one of the incident's closures. It has {known}.")
    return found[0]


def _job_fields(times: FlagReader, flags: Mapping[str, Any]) -> dict[str, Any]:
    return read_options(flags, times).model_dump(mode="json", exclude_unset=True)


def _new_closures(times: FlagReader, flags: Mapping[str, Any], now: datetime | None) -> list[Any]:
    starts = flags["starts"] or ([now.isoformat()] if now and flags["yards"] else None)
    closures = read_closures(times, {**flags, "starts": starts})
    reason = {"reason": flags["reason"]} if flags["reason"] else {}
    return [closure.model_dump(mode="json", exclude_unset=True) | reason for closure in closures]


def _revision(incident: Any, times: FlagReader, flags: Mapping[str, Any]) -> list[Any]:
    fields: dict[str, Any] = {"reason": flags["reason"]} if flags["reason"] else {}
    for name in ("start", "end", "arrival_gap_s", "affects", "takes_trains"):
        is_time = name in ("start", "end")
        values = flags[f"{name}s" if is_time else name] or ()
        if len(values) > 1:
            raise bad_flag(flag_of(name), "give it once, for the closure that --closure names.")
        for value in values:
            fields[name] = times.read(value, flag_of(name)).isoformat() if is_time else value
    if flags["parts"]:
        fields["parts"] = split_parts("+".join(flags["parts"]))
    return [{"id": closure_named(incident, flags["closure"])["id"], **fields}] if fields else []


def _reset(text: str) -> tuple[str, Any]:
    options = [name for name in JobOptions.model_fields if name not in _BESIDE_OPTIONS]
    given = text.lstrip("-").replace("-", "_")
    for name in (given, f"{given}_s"):
        if name in options:
            return name, JobOptions.model_fields[name].default
    raise bad_flag("--unset", f"there is no option {text[:100]!r}.{did_you_mean(given, options)}")


def _fact_id(incident: Any, name: str) -> str:
    """The service knows better what to say of one that fits no fact, or several."""
    ids = [fact["id"] for kind in FACTS for fact in incident[kind]]
    found = [it for it in ids if it.startswith(name)]
    return str(found[0]) if name and name not in ids and len(found) == 1 else name
