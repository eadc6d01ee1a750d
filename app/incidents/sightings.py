"""Keeping each train's latest report, though reports come late, twice and out of order."""

from collections.abc import Sequence

from app.incidents.record import IncidentRecord
from app.incidents.situation import STALE_S
from app.incidents.state import Sighting
from app.railway.clock import field_seconds
from app.railway.errors import Fault, InputError, refuse
from app.railway.occupations import call_of, planned_events
from app.railway.options import Position
from app.railway.positions import Report, reported_past
from app.railway.timetable import Paths, Timetable, Train


def note_positions(
    record: IncidentRecord, timetable: Timetable, positions: Sequence[Position], as_of: int
) -> int:
    """Keep those that are news, and return how many. An InputError names each that makes no sense."""
    paths = plan.paths if (plan := record.plan_in_force) else {}
    faults: list[Fault] = []
    news = 0
    for index, position in enumerate(positions):
        try:
            field = f"positions[{index}].as_of"
            its_own = field_seconds(position.as_of, timetable.zone, field) if position.as_of else as_of
            news += keep(record, sighting_of(timetable, paths, Report(index, position), min(as_of, its_own)))
        except InputError as error:
            faults += error.faults
    refuse(faults)
    return news


def sighting_of(timetable: Timetable, in_force: Paths, report: Report, as_of: int) -> Sighting:
    position = report.position
    if (train := timetable.trains.get(position.train)) is None:
        field = f"positions[{report.index}].train"
        message = f"{field}: this timetable has no train {position.train!r}."
        raise InputError(Fault(code="unknown_train", message=message, field=field, train=position.train))
    past = reported_past(timetable, train, in_force.get(train.id, train.planned), [report], as_of)
    event = past.count - 1
    planned = planned_events(train.planned.route, past.path.route)[event]
    late_s = 0 if planned is None else past.path.times[event] - train.planned.times[planned]
    sighting = not_set_out(train, as_of if not past.arrived else past.path.times[-1], late_s)
    located = position.model_copy(update={"call": call_of(event), "as_of": None})
    return sighting.model_copy(update={"position": located, "event": event, "as_of": as_of})


def not_set_out(train: Train, as_of: int, late_s: int | None = None) -> Sighting:
    planned = train.planned
    late_s = as_of - planned.times[0] if late_s is None else late_s
    return Sighting(
        position=None,
        event=-1,
        as_of=as_of,
        origin=planned.route[0],
        destination=planned.route[-1],
        planned_departure=planned.times[0],
        stale_after=max(as_of, planned.times[-1] + max(0, late_s)) + STALE_S,
    )


def keep(record: IncidentRecord, new: Sighting, train: str | None = None) -> bool:
    """The latest event counts, and a report of the same event corrects it. Says whether anything is new."""
    train = new.position.train if new.position else train or ""
    old = record.state.sightings.get(train)
    if old is not None and _is_older(new, old):
        return False
    if old is not None and old.position and new.position and old.position.call == new.position.call:
        new = new.model_copy(update={"position": _merged(old.position, new.position)})
    record.state.sightings[train] = new
    return old is None or old.position != new.position


def _is_older(new: Sighting, old: Sighting) -> bool:
    if old.version is not None and new.version is not None and old.version != new.version:
        # A feed's newer record may also take an event back.
        return new.version < old.version
    return (new.event, new.as_of) < (old.event, old.as_of)


def _merged(old: Position, new: Position) -> Position:
    """A departure's report seldom repeats the track that the arrival's named."""
    same_run = (old.departure is None) == (new.departure is None)
    kept = {
        "track": new.track or old.track,
        "segment_track": new.segment_track or (old.segment_track if same_run else None),
        "arrival": new.arrival,
    }
    if new.arrival is None and old.arrival and new.departure and old.arrival <= new.departure:
        kept["arrival"] = old.arrival
    return new.model_copy(update=kept) if old.location == new.location else new
