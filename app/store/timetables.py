"""Timetables: the network in one row, and each train in a row with its time span."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.railway.notice import Notice
from app.railway.timetable import Timetable
from app.store.database import driver_connection
from app.store.encoding import encode_train
from app.store.resources import PageRequest, RowPage, newest_first
from app.store.tables import TimetableRow

_COPY = "COPY trains (timetable_id, position, id, departure, arrival, body) FROM STDIN"


class _TrainColumns(NamedTuple):
    id: str
    departure: int
    arrival: int
    body: bytes


@dataclass(frozen=True)
class Upload:
    """A timetable's rows, made before the transaction so that it stays short."""

    row: TimetableRow
    trains: list[_TrainColumns]

    @classmethod
    def of(
        cls, timetable: Timetable, conflicts: int, warnings: Sequence[Notice], assumptions: Sequence[Notice]
    ) -> Self:
        trains = [
            _TrainColumns(train.id, train.planned.times[0], train.planned.times[-1], encode_train(train))
            for train in timetable.trains.values()
        ]
        row = TimetableRow(
            name=timetable.name,
            timezone=timetable.zone.key,
            first_departure=min(train.departure for train in trains),
            last_arrival=max(train.arrival for train in trains),
            longest_run_s=max(train.arrival - train.departure for train in trains),
            valid_until=timetable.valid_until,
            counts=timetable.counts() | {"conflicts": conflicts},
            warnings=[notice.model_dump(mode="json") for notice in warnings],
            assumptions=[notice.model_dump(mode="json") for notice in assumptions],
            network={
                "locations": [
                    place.model_dump(mode="json") for place in timetable.network.locations.values()
                ],
                "segments": [place.model_dump(mode="json") for place in timetable.network.segments.values()],
                "freight_runs": dict(timetable.freight_runs),
            },
        )
        return cls(row, trains)

    def store(self, session: Session, author: str | None) -> TimetableRow:
        self.row.created_by = author
        session.add(self.row)
        session.flush()
        with driver_connection(session).cursor() as cursor, cursor.copy(_COPY) as copy:
            for position, train in enumerate(self.trains):
                copy.write_row((self.row.id, position, *train))
        return self.row


def page(session: Session, asked: PageRequest, name: str | None) -> RowPage[TimetableRow]:
    return newest_first(session, TimetableRow, asked, *([] if name is None else [TimetableRow.name == name]))


def one_by(session: Session, author: str) -> str | None:
    return session.scalar(select(TimetableRow.id).filter_by(created_by=author))
