"""Reported positions from a file: Digitraffic's actual times, or our own JSON."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

from pydantic import Field, ValidationError

from app.formats import digitraffic
from app.formats.common.charset import read_any_json
from app.formats.draft import ImportDraft
from app.formats.files import File
from app.formats.options import ImportOptions
from app.railway.clock import to_time
from app.railway.document import Document
from app.railway.document_faults import faults_of, refuse
from app.railway.errors import InputError
from app.railway.options import Position
from app.railway.timetable import Timetable, Train


class Reports(Document):
    """Two fields of a job."""

    now: datetime | None = Field(None, description="As asked for, or else the latest actual time.")
    positions: tuple[Position, ...]


def read_positions(file: File, timetable: Timetable, now: int | None = None) -> Reports:
    """Of Digitraffic's actual times, each train's last up to `now`. Trains not in `timetable` are skipped."""
    draft = ImportDraft(ImportOptions())
    content = read_any_json(file)
    if not digitraffic.holds(content, "timeTableRows"):
        try:
            return Reports.model_validate({"positions": content} if isinstance(content, list) else content)
        except ValidationError as error:
            raise InputError(*faults_of(error.errors(), Reports)) from None
    records = sorted(
        digitraffic.records(digitraffic.DigitrafficTrain, content, file.label, draft), key=lambda r: r.version
    )
    refuse(draft.faults)
    if now is None:
        actual = (row.actual_time for record in records for row in record.time_table_rows)
        now = max((int(time.timestamp()) for time in actual if time), default=None)
    if now is None:
        return Reports(positions=())
    by_number = defaultdict(list)
    for train in timetable.trains.values():
        by_number[train.id.partition("_")[0]].append(train)
    found = {p.train: p for r in records for p in _last_reports(r, by_number[r.train_number], timetable, now)}
    return Reports(now=to_time(now, timetable.zone), positions=tuple(found.values()))


def _last_reports(
    record: digitraffic.DigitrafficTrain, trains: Sequence[Train], timetable: Timetable, now: int
) -> Iterator[Position]:
    rows = [row for row in record.time_table_rows if not row.cancelled]
    timed = [(row, int(row.actual_time.timestamp())) for row in rows if row.actual_time]
    for train in trains:
        route, times = train.planned.route, train.planned.times
        events = {(route[(e + 1) // 2], time, e % 2 == 1): e for e, time in enumerate(times)}
        keyed = (
            (row.station_short_code, int(row.scheduled_time.timestamp()), row.type == "ARRIVAL")
            for row, _ in timed
        )
        reports = [(events[key], time) for key, (_, time) in zip(keyed, timed, strict=True) if key in events]
        past = [(event, time) for event, time in reports if time <= now]
        if not past:
            continue
        event, time = max(past)
        # A finished train whose last points went unrecorded would otherwise stand on the line for ever.
        if record.running_currently is False and len(past) == len(reports) and event < len(times) - 1:
            continue
        call, stamp = (event + 1) // 2, to_time(time, timetable.zone)
        arrival, departure = (stamp, None) if event % 2 else (None, stamp)
        yield Position(train=train.id, location=route[call], call=call, arrival=arrival, departure=departure)
