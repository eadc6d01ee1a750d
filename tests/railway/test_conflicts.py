import pytest

from app.railway.conflicts import conflicts
from tests.support.railway import line, station, timetable, train, yard
from tests.support.shared import case


def on_one_segment(blocks, *runs):
    trains = [train(f"T{index}", route, times) for index, (route, times) in enumerate(runs)]
    found = conflicts(timetable(line(yard("A"), yard("B"), headway_s=5, blocks=blocks), *trains))
    return [conflict.trains for conflict in found]


@pytest.mark.parametrize(
    ("blocks", "runs", "expected"),
    [
        (1, [("A B", [15, 25])], []),
        (1, [("A B", [14, 25])], [("T1", "T0")]),
        (1, [("A B", [0, 10])], [("T0", "T1")]),
        (2, [("A B", [5, 15])], []),
        (2, [("A B", [5, 14])], [("T1", "T0")]),
        (2, [("B A", [5, 15])], [("T1", "T0")]),
        (2, [("A B", [5, 15]), ("A B", [10, 20])], [("T2", "T0", "T1")]),
    ],
)
def test_conflicts_on_a_segment(blocks, runs, expected):
    assert on_one_segment(blocks, ("A B", [0, 10]), *runs) == expected


def test_trains_meet_in_a_yard_but_not_on_one_station_track():
    trains = train("F", "A S B", [0, 60, 180, 240]), train("G", "B S A", [60, 120, 120, 180])
    assert conflicts(timetable(line(yard("A"), yard("S"), yard("B")), *trains)) == []
    [found] = conflicts(timetable(line(yard("A"), station("S", name="Sund"), yard("B")), *trains))
    assert (found.code, found.location, found.track) == ("separation", "S", "1")
    assert found.message.startswith("On 1 March, G is on track 1 at Sund at 06:02, and F from 06:01 to 06:03")


@pytest.mark.parametrize(("name", "count"), [("kouvola", 20), ("case1", 0), ("single", 0)])
def test_the_reference_timetables_have_their_known_conflicts_in_order_of_time(name, count):
    starts = [conflict.start for conflict in conflicts(case(name))]
    assert len(starts) == count
    assert starts == sorted(starts)
