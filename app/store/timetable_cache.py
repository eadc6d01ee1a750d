"""Excerpts of stored timetables. A stored timetable never changes, so what is decoded once is kept."""

import threading
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from zoneinfo import ZoneInfo

from sqlalchemy import text
from sqlalchemy.orm import Session, undefer

from app.railway.network import Location, Network, Segment
from app.railway.timetable import Timetable, Train
from app.store.encoding import decode_train
from app.store.tables import TimetableRow

Connect = Callable[[], AbstractContextManager[Session]]

_KEPT_TIMETABLES = 8
_KEPT_TRAINS = 4000
_FOR_EVER = 2**62

# The trains of the excerpt in order, each with the departure of the first train that it leaves out.
_EXCERPT = text("""
    SELECT ARRAY(
        SELECT id FROM (
            SELECT id, position FROM trains
            WHERE timetable_id = :timetable AND departure >= :earliest AND departure < :end
                AND arrival >= :start
            UNION
            SELECT id, position FROM trains WHERE timetable_id = :timetable AND id = ANY(:also)
        ) AS chosen ORDER BY position
    ), (
        SELECT min(departure) FROM trains
        WHERE timetable_id = :timetable AND departure >= :end AND arrival >= :start AND id <> ALL(:also)
    )
""")
_BODIES = text("SELECT id, body FROM trains WHERE timetable_id = :timetable AND id = ANY(:ids)")


@dataclass(frozen=True)
class _Known:
    without_trains: Timetable
    last_arrival: int
    longest_run_s: int
    trains: dict[str, Train] = field(default_factory=dict)


class StoredTimetable:
    """A `TimetableSource` over the database."""

    def __init__(self, connect: Connect, timetable_id: str, known: _Known) -> None:
        self._connect, self._id, self._known = connect, timetable_id, known
        self.zone = known.without_trains.zone
        self.network = known.without_trains.network

    def whole(self) -> Timetable:
        return self.excerpt(-_FOR_EVER, None, ())

    def excerpt(self, start: int, end: int | None, also: Collection[str]) -> Timetable:
        if start > self._known.last_arrival and not also:
            return self._known.without_trains
        values = {
            "timetable": self._id,
            "earliest": start - self._known.longest_run_s,
            "start": start,
            "end": _FOR_EVER if end is None else end,
            "also": list(also),
        }
        with self._connect() as session:
            ids, complete_until = session.execute(_EXCERPT, values).one()
            trains = {train: self._known.trains.get(train) for train in ids}
            missing = [train for train in ids if trains[train] is None]
            bodies = (
                session.execute(_BODIES, {"timetable": self._id, "ids": missing}).all() if missing else []
            )
        decoded = {train: decode_train(train, body) for train, body in bodies}
        self._keep(decoded)
        found = {train: known or decoded[train] for train, known in trains.items()}
        return replace(self._known.without_trains, trains=found, complete_until=complete_until)

    def _keep(self, trains: dict[str, Train]) -> None:
        if len(trains) <= _KEPT_TRAINS:
            if len(self._known.trains) + len(trains) > _KEPT_TRAINS:
                self._known.trains.clear()
            self._known.trains.update(trains)


class TimetableCache:
    """Hands out sources, and remembers the timetables that were used last."""

    def __init__(self) -> None:
        self._known: dict[str, _Known] = {}
        self._lock = threading.Lock()

    def get(self, connect: Connect, timetable_id: str) -> StoredTimetable:
        """The source of a timetable that the caller knows to exist. It reads through `connect`."""
        known = self._known.get(timetable_id) or _load(connect, timetable_id)
        with self._lock:
            self._known.pop(timetable_id, None)
            self._known[timetable_id] = known
            if len(self._known) > _KEPT_TIMETABLES:
                del self._known[next(iter(self._known))]
        return StoredTimetable(connect, timetable_id, known)


def _load(connect: Connect, timetable_id: str) -> _Known:
    with connect() as session:
        options = [undefer(TimetableRow.network)]
        row = session.get_one(TimetableRow, timetable_id, options=options, populate_existing=True)
    network = Network(
        [Location.model_validate(place) for place in row.network["locations"]],
        [Segment.model_validate(place) for place in row.network["segments"]],
    )
    zone = ZoneInfo(row.timezone)
    timetable = Timetable(row.name, zone, network, {}, row.valid_until, row.network["freight_runs"])
    timetable = replace(timetable, whole_span=(row.first_departure, row.last_arrival))
    return _Known(timetable, row.last_arrival, row.longest_run_s)
