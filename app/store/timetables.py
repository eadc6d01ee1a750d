"""Storing a timetable: its network in one row, and each train in a row with its time span."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from sqlalchemy.orm import Session

from app.railway.notice import Notice
from app.railway.timetable import Timetable
from app.store.database import driver_connection
from app.store.encoding import encode_train
from app.store.tables import TimetableRow

_COPY = "COPY trains (timetable_id, position, id, departure, arrival, body) FROM STDIN"


@dataclass(frozen=True)
class Upload:
    """A timetable's rows, made before the transaction so that it stays short."""

    row: TimetableRow
    trains: list[tuple[str, int, int, bytes]]

    @classmethod
    def of(
        cls, timetable: Timetable, conflicts: int, warnings: Sequence[Notice], assumptions: Sequence[Notice]
    ) -> Self:
        trains = [
            (train.id, train.planned.times[0], train.planned.times[-1], encode_train(train))
            for train in timetable.trains.values()
        ]
        row = TimetableRow(
            name=timetable.name,
            timezone=timetable.zone.key,
            first_departure=min(departure for _, departure, _, _ in trains),
            last_arrival=max(arrival for _, _, arrival, _ in trains),
            longest_run_s=max(arrival - departure for _, departure, arrival, _ in trains),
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
