import json
from datetime import datetime

import pytest

from app.formats.files import File
from app.formats.positions import read_positions
from app.railway.closure import Closure
from app.railway.options import JobOptions
from app.railway.request import Request, build_problem
from tests.support.doc_examples import examples
from tests.support.importing import fault, imported, route, times
from tests.support.shared import shared_file


def record(rows=(), **changes):
    """The page's train, with changes to it and to its four rows by number."""
    (train,) = json.loads(examples("digitraffic.md")[0])
    for number, fields in dict(rows).items():
        train["timeTableRows"][number].update(fields)
    return train | changes


def read(*captures, **options):
    return imported(*map(json.dumps, captures), timezone=None, date=None, **options)


def test_only_cargo_is_freight_unless_the_user_says():
    trains = [
        record(trainNumber=n, trainCategory=c)
        for n, c in enumerate(["Cargo", "Locomotive", "Test drive", "New"])
    ]

    def kinds(**options):
        return [train.kind for train in read(trains, **options).timetable.trains.values()]

    assert kinds() == ["freight", "passenger", "passenger", "passenger"]
    assert kinds(mapping={"values": {"kind": {"locomotive": "freight"}}})[1] == "freight"


def test_overlapping_captures_keep_the_latest_version():
    newer = record({3: {"scheduledTime": "2027-03-01T04:25:00.000Z"}}, version=2)

    assert times(read([newer], [record(version=1)]), "9001").endswith("06:25")


def test_cancelled_trains_are_left_out_or_cut():
    partly = record({2: {"cancelled": True}, 3: {"cancelled": True}})

    result = read([partly, record(trainNumber=2, cancelled=True), record(trainNumber=3, deleted=True)])

    assert {id_: route(result, id_) for id_ in result.timetable.trains} == {"9001": "AAA BBB"}
    assert (result.cancelled_trains, result.shortened_trains) == (2, 1)


def test_stops_and_tracks():
    stop = {"trainStopping": True, "commercialStop": False, "commercialTrack": "002"}
    waiting = record({1: stop, 2: stop | {"scheduledTime": "2027-03-01T04:15:00.000Z"}})

    trains = read([waiting, record({1: stop, 2: stop}, trainNumber=2)]).timetable.trains

    assert (trains["9001"].planned.tracks[1], trains["9001"].minimums[1]) == ("2", 0)
    assert trains["2"].stops == (True, True, True)


def test_a_bad_row_names_the_train_and_the_field():
    found = fault(json.dumps([record({1: {"scheduledTime": 1803873600}})]))

    assert (found.file, found.train, found.field) == ("file1", "9001", "[0].timeTableRows[1].scheduledTime")


def as_graphql(train, **answer):
    rows = [
        {"station": {"shortCode": row["stationShortCode"], "name": row["stationShortCode"].title()}}
        | {key: value for key, value in row.items() if key != "stationShortCode"}
        for row in train["timeTableRows"]
    ]
    kind = {"name": "T", "trainCategory": {"name": train["trainCategory"]}}
    queried = {"trainNumber": train["trainNumber"], "trainType": kind, "deleted": None, "timeTableRows": rows}
    return {"data": {"trainsByDepartureDate": [queried | {"runningCurrently": True}]}, **answer}


def test_an_answer_of_graphql_reads_as_that_of_the_rest_routes():
    result = read(as_graphql(record()))

    assert result.timetable.trains == read([record()]).timetable.trains
    assert result.timetable.network.locations["BBB"].name == "Bbb"
    assert "none_cancelled" in [assumption.code for assumption in result.assumptions]
    assert live(as_graphql(record()), wrap=False) == live(record())


def test_graphql_s_stations_give_the_names():
    stations = {"data": {"stations": [{"shortCode": "BBB", "name": "Keskilä_lajittelu"}]}}

    assert read([record()], stations).timetable.network.locations["BBB"].kind == "yard"


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (as_graphql(record(), errors=[{"message": "timeout"}]), "GraphQL reports errors"),
        ({"data": {"trainsByDepartureDate": [{"trainNumber": 1}]}}, "GraphQL has no `timeTableRows`"),
    ],
)
def test_an_answer_of_graphql_that_may_lack_trains_is_refused_by_name(answer, words):
    assert words in fault(json.dumps(answer)).message


def positions(train, now=None):
    now = now and int(datetime.fromisoformat(f"2027-03-01T{now}Z").timestamp())
    reports = read_positions(File("live", json.dumps([train]).encode()), read([record()]).timetable, now)
    return [
        (p.location, p.arrival and f"{p.arrival:%H:%M}", p.departure and f"{p.departure:%H:%M}")
        for p in reports.positions
    ]


def test_the_last_actual_time_up_to_now_is_the_position():
    train = record({1: {"actualTime": "2027-03-01T04:18:00.000Z"}})

    assert positions(train) == [("BBB", "06:18", None)]
    assert positions(train, now="04:10") == [("AAA", None, "06:07")]
    assert positions(train, now="04:00") == []


def test_trains_that_are_finished_or_not_in_the_timetable_report_nothing():
    assert positions(record(runningCurrently=False)) == positions(record(trainNumber=5)) == []


def live(train, wrap=True):
    content = json.dumps([train] if wrap else train).encode()
    return read_positions(File("live", content), read([record()]).timetable)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ({0: {"actualTime": None, "liveEstimateTime": "2027-03-01T04:30:00Z"}}, [("AAA", 1800)]),
        (
            {1: {"actualTime": "2027-03-01T04:17:00Z"}, 2: {"liveEstimateTime": "2027-03-01T04:18:00Z"}},
            [("BBB", 480)],
        ),
        ({2: {"liveEstimateTime": "2027-03-01T04:18:00Z"}}, []),
        ({2: {"liveEstimateTime": "2027-03-01T04:40:00Z"}}, [("BBB", 1800)]),
        ({0: {"actualTime": None, "liveEstimateTime": "2027-03-01T03:50:00Z"}}, []),
    ],
    ids=["not set out", "standing", "running on as late as it is", "a stop ahead", "early"],
)
def test_a_live_estimate_that_is_news_becomes_an_estimate(rows, expected):
    assert [(it.location, it.delay_s) for it in live(record(rows)).estimates] == expected


@pytest.mark.parametrize(
    ("train", "code", "words"),
    [
        (record({2: {"unknownDelay": True}}), "unknown_delay", "9001 has an unknown delay at BBB"),
        (record(cancelled=True), "train_cancelled", "9001 is cancelled in"),
        (record({3: {"cancelled": True}}), "train_cancelled", "partly cancelled, from CCC"),
        (record(trainNumber=5), "unknown_trains", "The timetable lacks 5,"),
    ],
)
def test_what_a_job_cannot_be_told_is_a_warning(train, code, words):
    [warning] = live(train).warnings

    assert (warning.code, words in warning.message) == (code, True)


@pytest.fixture(scope="module")
def finland():
    files = [
        shared_file(f"real/digitraffic/{name}").read_bytes() for name in ("trains.json.gz", "stations.json")
    ]
    return imported(*files, timezone=None, date=None)


def test_the_real_files_have_twelve_freight_trains_to_kouvola(finland):
    trains, yard = finland.timetable.trains.values(), finland.timetable.network.locations["KVLA"]

    assert sum(train.kind == "freight" and train.planned.route[-1] == "KVLA" for train in trains) == 12
    assert (len(trains), finland.cancelled_trains, finland.shortened_trains) == (677, 32, 14)
    assert (yard.name, yard.kind) == ("Kouvola lajittelu", "yard")


def test_the_real_actual_times_are_accepted_as_a_jobs_positions(finland):
    live = File("live", shared_file("real/digitraffic/trains.json.gz").read_bytes())
    closure = Closure(yard="KVLA", start="2025-02-17T07:00+02:00", end="2025-02-17T10:00+02:00")

    reports = read_positions(live, finland.timetable)
    problem = build_problem(
        Request(finland.timetable, (closure,), JobOptions(**reports.model_dump(exclude={"warnings"})))
    )

    assert reports.now.isoformat() == "2025-02-17T06:20:16+02:00"
    assert len(reports.positions) > 100
    for position in reports.positions:
        past = problem.past[position.train]
        assert past.path.times[past.count - 1] == (position.arrival or position.departure).timestamp()
