import pytest

from app.railway.network import Network
from app.railway.request import build_problem
from tests.support.railway import (
    ORIGIN,
    blockage,
    closure,
    in_force,
    passenger,
    path,
    position,
    problem,
    request,
    segment,
    station,
    timetable,
    train,
    yard,
)
from tests.support.shared import scenarios

NETWORK = Network(
    [station("S"), *(yard(id, headway_s=1) for id in "ABD")],
    [segment(*ends, headway_s=5) for ends in ("AS", "SB", "SD")],
)
F = train("F", "A S B", [100, 110, 110, 120])
RAILWAY = timetable(NETWORK, F, passenger("P", "A S B", [130, 140, 140, 150]))


@pytest.mark.parametrize(
    ("closures", "options", "end"),
    [
        ([closure("B", 120, 200)], {}, 200),
        ([closure("B", 0, 120)], {}, None),
        ([closure("B", 0, 200)], {"admit": ["F"]}, None),
        ([closure("B", 0, 200)], {"now": 121}, None),
        ([closure("S", 0, 200, affects="both")], {}, None),
        ([closure("A", 0, 200)], {}, None),
        ([closure("A", 0, 200, affects="departures")], {}, 200),
        ([closure("A", 0, 200, affects="departures")], {"now": 101}, None),
        ([closure("B", 0, 300), closure("A", 0, 200, affects="both"), closure("B", 400, 500)], {}, 300),
        ([closure("B", 125, 200)], {"now": 105, "positions": [position("F", "A", departure=105)]}, 200),
        ([closure("B", 125, 200)], {"now": 105, "positions": [position("F", "A", departure=104)]}, None),
        # Held by the plan in force, it has still not arrived after its planned time.
        (
            [closure("B", 0, 200)],
            {"now": 150, "in_force": in_force(0, F=path("A S B", [180, 190, 190, 200]))},
            200,
        ),
    ],
)
def test_which_trains_are_interrupted(closures, options, end):
    assert problem(RAILWAY, *closures, **options).interrupted == ({"F": ORIGIN + end} if end else {})


@pytest.mark.parametrize("scenario", scenarios(lambda row: row.timetable in ("case1", "single", "kouvola")))
def test_the_reference_scenarios_interrupt_as_many_trains_as_they_say(scenario):
    assert len(build_problem(scenario.request()).interrupted) == scenario.interrupted_trains


def test_recovery_ends_after_the_last_closure_or_blockage():
    blocked = [blockage(0, 300, location="S")]
    assert (
        problem(RAILWAY, closure("B", 0, 200), blockages=blocked, recovery_s=10).recovery_end == ORIGIN + 310
    )
    assert problem(RAILWAY, closure("B", 0, 200)).recovery_end is None


def test_a_train_has_a_forecast_only_while_it_can_still_take_its_planned_route():
    plan = in_force(0, F=path("A S D", [100, 110, 110, 120]))
    assert problem(RAILWAY, closure("B", 0, 200), now=105, in_force=plan).forecast["F"] == F.planned
    assert "F" not in problem(RAILWAY, closure("B", 0, 200), now=111, in_force=plan).forecast


@pytest.mark.parametrize(
    ("gap_s", "plan", "covered"),
    [
        (0, path("A S B", [100, 110, 110, 995]), True),
        (0, path("A S B", [100, 110, 110, 996]), False),
        (0, path("A S D", [100, 110, 110, 996]), False),
        (60, path("A S B", [100, 110, 110, 940]), True),
        (60, path("A S B", [100, 110, 110, 941]), False),
    ],
)
def test_an_excerpt_covers_changes_that_are_over_before_the_first_train_left_out(gap_s, plan, covered):
    railway = timetable(NETWORK, F, train("L", "A S", [1000, 1010]))
    asked = request(railway, closure("B", 0, 200, arrival_gap_s=gap_s))
    assert build_problem(asked, ahead_s=0).covers({"F": plan}) == covered
    assert build_problem(asked).covers({"F": plan})


def test_an_excerpt_covers_a_train_that_is_back_on_its_plan_in_time():
    slow = train("F", "A S B", [100, 110, 500, 5000])
    posed = build_problem(
        request(timetable(NETWORK, slow, train("L", "A S", [1000, 1010])), closure("B", 0, 200)), 0
    )
    assert posed.covers({"F": path("A S B", [300, 310, 500, 5000])})
    assert not posed.covers({"F": path("A S B", [300, 310, 501, 5001])})
