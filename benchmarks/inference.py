"""How well an import infers the railway, and how long the real day takes from its file to the database.

python -m benchmarks.inference [--write]
"""

import argparse
import csv
import gzip
import io
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory

import orjson
import psutil

from app.examples.families import FAMILIES, family_timetable
from app.formats.files import File
from app.formats.importer import Imported, import_timetable
from app.formats.options import ImportOptions
from app.formats.tables.writer import as_csv
from app.railway.network import Network
from app.railway.timetable import Timetable, Train
from app.railway.timetable_json.dump import train_document
from benchmarks import reference
from benchmarks.pages import fill_page
from tests.support.client import Api, expect
from tests.support.processes import Running

# The map's count of tracks is unreliable on shorter sections, which lie within stations.
TRUSTED_KM = 3.5
MOST_FALSE_DOUBLE = 0.02
ODD_SHARE = 0.02
LARGE_YARDS = ("TPET", "VKA", "KVLA", "KVT", "RILA", "RIT", "IMT")
UPLOADS = 5

_DAY, _ODD_DAY = "finland-day/trains.json.gz", "finland-day/trains-with-duplicate-paths"
_STATIONS = "digitraffic/stations.json"
_TRUTH = ("finland-layout/stations.csv.gz", "finland-layout/segments.csv.gz")
_COLUMNS = {"main_tracks": "tracks", "estimated_sidings": "sidings", "real_main_tracks": "tracks"}

# The number of tracks between each two locations.
Tracks = Mapping[frozenset[str], int]


def _file(name: str) -> File:
    return File(Path(name).name, (reference.folder() / "real" / name).read_bytes())


def _imported(*names: str) -> Imported:
    options = ImportOptions.model_validate({"timezone": "Europe/Helsinki", "mapping": {"columns": _COLUMNS}})
    return import_timetable([_file(name) for name in names], options)


def _rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(gzip.decompress(_file(name).data).decode())))


def _tracks_of(network: Network) -> Tracks:
    return {frozenset((it.from_, it.to)): len(it.tracks) for it in network.segments.values()}


def _track_counts(result: Imported, truth: Tracks) -> tuple[list[str], float]:
    """The cells of a row, and the share of single-track sections that are wrong."""
    inferred = _tracks_of(result.timetable.network)
    single = [inferred[ends] for ends in inferred if truth.get(ends) == 1]
    double = [inferred[ends] for ends in inferred if truth.get(ends) == 2]
    wrong = sum(tracks > 1 for tracks in single)
    cells = [
        f"{wrong} of {len(single)}",
        f"{sum(tracks > 1 for tracks in double)} of {len(double)}",
        str(sum(tracks > 2 for tracks in double)),
    ]
    return cells, wrong / max(len(single), 1)


def _real() -> dict[str, Imported]:
    return {
        "The day": _imported(_DAY, _STATIONS),
        "With 34 odd trains": _imported(f"{_ODD_DAY}.json.gz", _STATIONS),
        "The same as a table": _imported(f"{_ODD_DAY}.csv.gz"),
        "The same with tables of the layout": _imported(f"{_ODD_DAY}.csv.gz", *_TRUTH),
        "A morning of 2025": _imported("digitraffic/trains.json.gz", _STATIONS),
    }


def _with_odd_trains(timetable: Timetable) -> Imported:
    """Its times alone, with copies of some trains: half on the same path, and half up to two hours later."""
    dice, trains = Random(0), list(timetable.trains.values())
    for number, train in enumerate(dice.sample(trains, max(round(ODD_SHARE * len(trains)), 2))):
        trains.append(_copy(train, f"X{number}", number % 2 * dice.randrange(300, 7200)))
    documents = (train_document(timetable, train) for train in trains)
    rows = (
        (it.id, it.kind, call.location, call.arrival, call.departure) for it in documents for call in it.calls
    )
    table = as_csv(("train", "kind", "location", "arrival", "departure"), rows)
    return import_timetable([File("trains.csv", table)], ImportOptions(timezone=timetable.zone.key))


def _copy(train: Train, name: str, later_s: int) -> Train:
    times = tuple(time + later_s for time in train.planned.times)
    return replace(train, id=name, planned=replace(train.planned, times=times))


def _measured(real: Mapping[str, Imported]) -> Iterator[tuple[str, Imported, Tracks]]:
    on_the_map = {
        frozenset((row["from"], row["to"])): int(row["real_main_tracks"])
        for row in _rows(_TRUTH[1])
        if row["real_main_tracks"] and float(row["km"]) >= TRUSTED_KM
    }
    yield from ((title, result, on_the_map) for title, result in real.items())
    for family in FAMILIES:
        timetable = family_timetable(family, days=1)
        yield f"`{family}` with 2% odd trains", _with_odd_trains(timetable), _tracks_of(timetable.network)


def _facts(real: Mapping[str, Imported]) -> tuple[list[str], bool]:
    """Sentences on routes, yards and sidings; and whether the table and the large yards are right."""
    day, feed, table, told, _ = (result.timetable for result in real.values())
    pairs = zip(feed.trains.values(), table.trains.values(), strict=True)
    differing = sum(_calls(ours) != _calls(theirs) for ours, theirs in pairs)
    yards = [{it.id for it in each.network.locations.values() if it.kind == "yard"} for each in (feed, table)]
    labelled = orjson.loads(gzip.decompress(_file("finland-layout/network.json.gz").data))["locations"]
    true_yards = {it["id"] for it in labelled if it["kind"] == "yard"}
    with_sidings = [row["location"] for row in _rows(_TRUTH[0]) if int(row["estimated_sidings"] or 0)]

    def lacking(timetable: Timetable) -> int:
        places = [timetable.network.locations.get(id_) for id_ in with_sidings]
        return sum(it.kind == "station" and not any(t.hold for t in it.tracks) for it in places if it)

    found, extra = true_yards & yards[0] & yards[1], (yards[0] | yards[1]) - true_yards
    return [
        f"- As a table, {differing} of the day's {len(table.trains):,} trains differ from Digitraffic's.",
        f"- Of the reference's {len(true_yards)} yards, {len(found)} are found in both forms. "
        f"{len(extra)} of its stations are taken for yards.",
        f"- Of {len(with_sidings)} stations that have side tracks, {lacking(day)} get no siding by "
        f"inference, and {lacking(told)} with the table of stations.",
    ], not differing and yards[0] & yards[1] >= set(LARGE_YARDS)


def _calls(train: Train) -> object:
    """Not its tracks: the two forms number the trains differently, and that settles ties."""
    return train.planned.route, train.planned.times, train.stops


def _storing() -> str:
    files = [("file", (file.name, file.data)) for file in (_file(_DAY), _file(_STATIONS))]
    seconds, processor_s = [], []
    with TemporaryDirectory(prefix="yardhold-bench-") as folder:
        settings = {"host": "127.0.0.1", "data_dir": Path(folder, "data"), "workers": 0}
        with Running(folder, "serve", **settings) as running, Api(running.ready().url) as api:
            service = psutil.Process(running.process.pid)
            for _ in range(UPLOADS):
                began, used_s = time.monotonic(), sum(service.cpu_times()[:2])
                expect(api.post("/v1/timetables/import", files=files), 201)
                seconds.append(time.monotonic() - began)
                processor_s.append(sum(service.cpu_times()[:2]) - used_s)
    return (
        f"- From its Digitraffic file to a stored timetable, over HTTP, the day takes "
        f"{median(seconds):.1f} s, with {median(processor_s):.1f} s of the service's processor time "
        f"(medians of {UPLOADS})."
    )


def _line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the figures into docs/performance.md")
    write = parser.parse_args().write
    if not (reference.folder() / "real").exists():
        print(f"There is no real data in {reference.folder()}, so there is nothing to measure.")
        return 0
    real, worst = _real(), 0.0
    lines = [
        _line(["Timetable", "Single track taken for more", "Double track found", "Double taken for more"]),
        "|---" * 4 + "|",
    ]
    for title, result, truth in _measured(real):
        cells, wrong_share = _track_counts(result, truth)
        lines.append(_line([title, *cells]))
        worst = max(worst, wrong_share)
    facts, is_right = _facts(real)
    text = "\n".join([*lines, "", *facts, _storing()])
    print(text)
    if write:
        fill_page("performance.md", {"inference": text})
    return int(worst > MOST_FALSE_DOUBLE or not is_right)


if __name__ == "__main__":
    sys.exit(main())
