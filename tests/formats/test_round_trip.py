"""What we write, we read back."""

import csv
import io
import zipfile
from datetime import datetime
from itertools import accumulate
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from app.formats.orders import orders_csv, orders_text
from app.formats.registry import EXPORTS
from app.formats.tables.writer import as_csv
from app.railway.timetable import TrainPath
from app.railway.timetable_json.parse import parse_timetable
from tests.support import railway
from tests.support.importing import imported
from tests.support.plans import described

AWKWARD = [
    "=1+1",
    "+46",
    "-1",
    "@A1",
    "'=x",
    '="7"',
    "007",
    "1.50",
    "a,b;c",
    '"q"',
    "<b>&",
    "Å ä",
    "_x0041_",
    "#N/A",
    "train",
    "TRAIN",
    "7",
    "?",
    "-",
    '"',
    "1/2",
    "a;=1",
    "a;'@b",
    "x" * 200,
]
names = st.sampled_from(AWKWARD) | st.text("abcXYZ019", min_size=1, max_size=4)
# Shortly before midnight, and before the clocks go forward and back.
STARTS = [
    int(datetime.fromisoformat(f"2027-{day}:00Z").timestamp())
    for day in ("03-01T22:30", "03-28T00:30", "10-31T00:10")
]


@st.composite
def timetables(draw):
    ids = draw(st.lists(names, min_size=3, max_size=4, unique=True))
    tracks = [{"id": id_} for id_ in draw(st.lists(names, min_size=1, max_size=2, unique=True))]
    locations = [draw(st.sampled_from([{"kind": "yard"}, {"tracks": tracks}])) | {"id": id_} for id_ in ids]
    ends = [(a, b) for number, a in enumerate(ids) for b in ids[number + 1 :]]
    segments = [{"id": f"s{n}", "from": a, "to": b, "tracks": tracks} for n, (a, b) in enumerate(ends)]
    trains = [_train(draw, id_, ids) for id_ in draw(st.lists(names, min_size=1, max_size=3, unique=True))]
    zone = draw(st.sampled_from(["Europe/Stockholm", "America/St_Johns"]))
    return parse_timetable(
        {"timezone": zone, "locations": locations, "segments": segments, "trains": trains}
    ).timetable


def _train(draw, id_, locations):
    steps = draw(st.lists(st.integers(1, len(locations) - 1), min_size=2, max_size=7))
    route = [locations[place % len(locations)] for place in accumulate(steps)]
    durations = st.lists(
        st.sampled_from([0, 29, 600, 3600, 90_000]), min_size=2 * len(route), max_size=2 * len(route)
    )
    times = [
        datetime.fromtimestamp(t, ZoneInfo("UTC"))
        for t in accumulate(draw(durations), initial=draw(st.sampled_from(STARTS)))
    ]
    calls = [
        {
            "location": location,
            "arrival": times[2 * n],
            "departure": times[2 * n + 1],
            "stops": draw(st.booleans()),
        }
        for n, location in enumerate(route)
    ]
    del calls[0]["arrival"], calls[-1]["departure"]
    length_m = draw(st.sampled_from([None, 630, 12.345]))
    return {
        "id": id_,
        "kind": draw(st.sampled_from(["freight", "passenger"])),
        "length_m": length_m,
        "needs": draw(st.lists(names, max_size=2, unique=True)),
        "calls": calls,
    }


@pytest.mark.parametrize("ending", EXPORTS)
@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(timetable=timetables(), late_s=st.sampled_from([0, 4000]))
def test_a_written_timetable_reads_back_to_the_same_times_and_tracks(ending, timetable, late_s):
    first = next(iter(timetable.trains.values())).planned
    paths = {
        next(iter(timetable.trains)): TrainPath(
            first.route, tuple(t + late_s for t in first.times), first.tracks
        )
    }

    again = imported(EXPORTS[ending].write(timetable, paths), timezone=None, date=None).timetable

    assert again.zone == timetable.zone
    assert {id_: (t.planned, t.kind, t.stops, t.length_m, t.needs) for id_, t in again.trains.items()} == {
        id_: (paths.get(id_, t.planned), t.kind, t.stops, t.length_m, t.needs)
        for id_, t in timetable.trains.items()
    }


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    ids=st.lists(
        st.text(" aA1.0e\u0301\xe9\xa0\u200b\x85<", min_size=1, max_size=3),
        min_size=3,
        max_size=3,
        unique=True,
    ),
    name=st.text(" a\n\r\t\x7f&", min_size=1, max_size=5) | st.just("n" * 2000),
    offers=st.none() | st.lists(names, max_size=2, unique=True),
)
def test_railml_keeps_any_name_to_the_letter_and_what_tracks_offer(ids, name, offers):
    tracks = [{"id": id_, "offers": offers} for id_ in ids]
    stamps = [f"2027-03-01T06:{minute}:00Z" for minute in (10, 20, 30)]
    calls = [{"location": id_, "arrival": at, "departure": at} for id_, at in zip(ids, stamps, strict=True)]
    del calls[0]["arrival"], calls[-1]["departure"]
    document = {
        "name": name,
        "locations": [{"id": id_, "name": name, "tracks": tracks} for id_ in ids],
        "segments": [{"id": str(n), "from": ids[n], "to": ids[n + 1], "tracks": tracks} for n in (0, 1)],
        "trains": [{"id": id_, "kind": "freight", "calls": calls} for id_ in ids],
    }
    timetable = parse_timetable(document).timetable

    again = imported(EXPORTS["railml"].write(timetable, {}), timezone=None, date=None).timetable

    assert again.trains == timetable.trains
    for id_, location in timetable.network.locations.items():
        assert (again.network.locations[id_].name, again.network.locations[id_].tracks) == (
            name,
            location.tracks,
        )
    assert again.network.between[ids[0], ids[1]].tracks == timetable.network.segments["0"].tracks


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_is_a_formula_however_a_spreadsheet_splits_the_csv(delimiter):
    texts = ["a;=1+1", "a; +1", 'a;"=1"', "a\t@b", "a,=1;-2", "a\n=1"]

    written = as_csv(["name", "more"], [[text, text] for text in texts]).decode("utf-8-sig")

    split = [cell for row in csv.reader(io.StringIO(written), delimiter=delimiter) for cell in row]
    assert not [cell for cell in split if cell.strip(' "').startswith(tuple("=+-@"))]


FORMULAS = ["=SUM(1)", "+1", "-1+2", "@cmd"]


def with_formula_names():
    network = railway.line(railway.yard("=A", name="+Yard"), railway.yard("@B"))
    trains = [railway.train(name, "=A @B", [600 * n, 600 * n + 300]) for n, name in enumerate(FORMULAS)]
    return railway.timetable(network, *trains)


def cells(content):
    return [cell for row in csv.reader(io.StringIO(content.decode("utf-8-sig"))) for cell in row]


def test_names_like_formulas_stay_text_in_csv():
    written = cells(EXPORTS["csv"].write(with_formula_names(), {}))

    assert {f"'{name}" for name in [*FORMULAS, "=A", "@B", "+Yard"]} <= set(written)
    assert not [cell for cell in written if cell.startswith(tuple("=+-@"))]


def test_another_reader_finds_text_and_real_times_in_the_workbook():
    content = EXPORTS["xlsx"].write(with_formula_names(), {})

    rows = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()

    assert [row[0] for row in rows[1::2]] == FORMULAS
    assert rows[1][4].isoformat() == "2027-03-01T06:00:00"
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")


def test_orders_as_a_table_and_as_a_sheet():
    problem = railway.problem(with_formula_names(), railway.closure("@B", 1700, 2400))
    plan = described(problem, **{"@cmd": railway.path("=A @B", [2100, 2400])})

    rows = list(csv.DictReader(io.StringIO(orders_csv(plan).decode("utf-8-sig"))))
    sheet = orders_text(plan, "Week\x1b[2J 9", railway.ZONE, fallback=True).decode()

    assert (rows[0]["train"], rows[0]["code"], rows[0]["end"]) == (
        "'@cmd",
        "hold_at_origin",
        "2027-03-01T06:35:00+01:00",
    )
    assert [row["message"] for row in rows] == [order.message for order in plan.orders]
    assert f"1. {plan.orders[0].message}" in " ".join(sheet.split())
    assert "FALLBACK" in sheet
    assert "\x1b" not in sheet
    assert max(map(len, sheet.splitlines())) <= 78
