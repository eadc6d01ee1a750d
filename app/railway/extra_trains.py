"""Trains that run besides the timetable's, for one job."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

from app.railway.errors import Fault, refuse
from app.railway.network import Network, duplicate_ids, is_yard
from app.railway.occupations import TrainRun
from app.railway.timetable import Timetable, TimetableSource, Train, only_named
from app.railway.timetable_json.parse_trains import TrainReader
from app.railway.timetable_json.schema import TrainDocument
from app.railway.track_assignment.assign import fill_tracks


@dataclass(frozen=True)
class _WithExtraTrains:
    source: TimetableSource
    trains: Mapping[str, Train]

    @property
    def zone(self) -> ZoneInfo:
        return self.source.zone

    @property
    def network(self) -> Network:
        return self.source.network

    def excerpt(self, start: int, end: int | None, also: Collection[str]) -> Timetable:
        timetable = self.source.excerpt(start, end, also)
        return replace(timetable, trains={**timetable.trains, **self.trains})


def with_extra_trains(source: TimetableSource, documents: Sequence[TrainDocument]) -> TimetableSource:
    """A source whose every excerpt has these trains too. An InputError lists what is wrong with them."""
    if not documents:
        return source
    trains: dict[str, Train] = {}
    refuse(_faults(source, documents, trains))
    return _WithExtraTrains(source, _with_tracks(source, trains))


def _faults(
    source: TimetableSource, documents: Sequence[TrainDocument], trains: dict[str, Train]
) -> Iterator[Fault]:
    ids = [document.id for document in documents]
    yield from duplicate_ids(ids, "extra_trains")
    taken = only_named(source, ids).trains
    for index, document in enumerate(documents):
        field = f"extra_trains[{index}]"
        if document.id in taken:
            message = f"{field}: the timetable already has a train {document.id!r}. Give this one another id."
            yield Fault(code="duplicate_id", message=message, field=f"{field}.id", train=document.id)
        yield from TrainReader(document, field, source.network, source.zone).read(trains)


def _with_tracks(source: TimetableSource, trains: dict[str, Train]) -> dict[str, Train]:
    """Tracks that are left out are chosen around the timetable's trains, which keep theirs."""
    network, empty = source.network, only_named(source, ())
    runs = (TrainRun(empty, train, train.planned) for train in trains.values())
    if all(it.track is not None or is_yard(it.place) for run in runs for it in run.occupations()):
        return trains
    start = min(train.planned.times[0] for train in trains.values()) - network.longest_headway_s
    end = max(train.planned.times[-1] for train in trains.values()) + network.longest_headway_s
    _, filled, _ = fill_tracks(network, {**source.excerpt(start, end, ()).trains, **trains})
    return {train: filled[train] for train in trains}
