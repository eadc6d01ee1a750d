import pytest

from tests.support.plans import described
from tests.support.railway import closure, line, path, problem, siding, station, timetable, track, train, yard

F1 = train("F1", "A S T B", [-300, 300, 300, 600, 600, 900])
HELD = path("A S T B", [-300, 300, 3000, 3300, 3300, 3600], "1 2 1 1 1")


def warnings(*guessed, **segment_fields):
    stations = [station(id_, track("1"), siding("2"), inferred=id_ in guessed) for id_ in "ST"]
    network = line(yard("A", inferred=True), *stations, yard("B", inferred=True), **segment_fields)
    plan = described(problem(timetable(network, F1), closure("B", 0, 3600)), F1=HELD)
    return [warning for warning in plan.warnings if warning.code == "inferred_layout"]


def test_a_plan_on_given_tracks_leans_on_no_guess():
    assert warnings() == []


@pytest.mark.parametrize(
    ("inferred", "segments", "location", "words"),
    [
        ("S", None, "S", "it holds trains at S. Check"),
        ("T", None, None, "it changes times or tracks at 1 station. Check"),
        ("ST", True, "S", "it holds trains at S, and changes times or tracks at 1 station and 2 sections."),
    ],
)
def test_one_warning_says_what_the_plan_does_at_inferred_places(inferred, segments, location, words):
    (warning,) = warnings(*inferred, inferred=segments)

    assert (warning.trains, warning.location) == (("F1",), location)
    assert words in warning.message
