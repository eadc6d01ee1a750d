"""Plans for trains that are off their times. A false waiver would send a held train into another."""

import pytest

from app.engine import solve
from app.railway.errors import InputError
from app.railway.options import Estimate
from app.railway.plan_document import describe_plan
from app.railway.request import validate
from app.railway.timetable_json.schema import TrainDocument
from tests.support.railway import (
    at,
    broken_rules,
    closure,
    line,
    passenger,
    path,
    position,
    problem,
    request,
    station,
    timetable,
    track,
    train,
    yard,
)
from tests.support.solving import times

NETWORK = line(yard("A"), station("S"), yard("B"), headway_s=60)
FREIGHT = train("F", "A S B", [-300, 300, 300, 900])
CLOSED = closure("B", 0, 3600)


def planned(*arguments, **options):
    result = solve(request(*arguments, **{"scope": "closure", "threads": 1, **options}))
    assert result.outcome == "optimal"
    return result.plan


def said(plan, part="orders"):
    return [(it.code, *it.trains) for it in getattr(describe_plan(plan), part)]


def test_trains_that_clash_far_from_the_closure_get_no_orders_and_are_listed():
    network = line(yard("X"), yard("Y"), yard("A"), station("S"), yard("B"), headway_s=60)
    far = train("G", "X Y", [600, 1200]), passenger("P", "Y X", [-100, 500])
    asked = (timetable(network, FREIGHT, *far), CLOSED)
    early = [position("G", "X", departure=-10)]

    plan = planned(*asked, positions=early)

    assert said(plan) == [("hold", "F"), ("new_arrival", "F")]
    assert said(plan, "forecast_conflicts") == [("separation", "G", "P")]
    assert (times(plan, "G"), plan.metrics.deviation_s) == ([-10, 590], 0)


def test_after_an_early_reopening_a_held_train_still_gives_way():
    both = timetable(NETWORK, FREIGHT, passenger("P", "B S A", [1500, 2100, 2100, 2700]))
    held = planned(both, CLOSED).in_force()
    asked = {"now": 1400, "in_force": held, "scope": "closure"}

    plan = planned(both, closure("B", 0, 1400), **asked)

    assert times(plan, "F") == [-300, 300, 2160, 2760]
    straight_out = path("A S B", [-300, 300, 1400, 2000], "1 2 1")
    assert broken_rules(problem(both, closure("B", 0, 1400), **asked), F=straight_out) == {"separation"}


@pytest.mark.parametrize("notice_s", [0, 120])
def test_a_held_train_with_a_stale_report_is_not_let_out_into_a_passenger_train(notice_s):
    both = timetable(NETWORK, FREIGHT, passenger("P", "B S A", [4000, 4600, 4600, 5200]))
    held = planned(both, CLOSED).in_force()
    stale = [position("F", "S", arrival=300)]

    plan = planned(both, CLOSED, now=4100, in_force=held, positions=stale, notice_s=notice_s)

    assert times(plan, "F") == [-300, 300, 4660, 5260]


def test_a_train_with_orders_gives_way_to_a_passenger_train_that_is_now_late():
    both = timetable(NETWORK, FREIGHT, passenger("P", "B S A", [1500, 2100, 2100, 2700]))
    held = planned(both, CLOSED).in_force()
    late = [Estimate(train="P", delay_s=1500)]

    plan = planned(both, CLOSED, now=1000, in_force=held, estimates=late)

    assert (times(plan, "P")[0], times(plan, "F")[2]) == (3000, 3660)
    assert {train for _, train in said(plan)} == {"F"}


def test_an_estimate_can_bring_a_train_into_the_closure_or_past_it():
    asked = timetable(NETWORK, train("F", "A S B", [0, 600, 600, 1200])), closure("B", 1500, 3600)

    def interrupted(delay_s):
        plan = planned(*asked, now=0, estimates=[Estimate(train="F", location="A", delay_s=delay_s)])
        return list(plan.problem.interrupted)

    assert [interrupted(delay_s) for delay_s in (299, 300, 2400)] == [[], ["F"], []]


def test_no_order_takes_effect_within_the_notice():
    plan = planned(timetable(NETWORK, FREIGHT), CLOSED, now=800, notice_s=120)

    assert (times(plan, "F")[-1], said(plan, "warnings")[0]) == (900, ("too_late_to_stop", "F"))


def test_a_long_wait_on_the_line_is_the_first_warning_and_the_limit_forbids_it():
    past_its_last_siding = timetable(line(yard("A"), station("S", track("1")), yard("B")), FREIGHT), CLOSED

    assert said(planned(*past_its_last_siding, now=400), "warnings")[0] == ("line_blocked", "F")
    assert solve(request(*past_its_last_siding, now=400, max_line_wait_s=600)).outcome == "infeasible"


def extra(id="X", through="S"):
    calls = [
        {"location": "A", "departure": at(600)},
        {"location": through, "arrival": at(1200), "departure": at(1200)},
        {"location": "B", "arrival": at(1800)},
    ]
    return TrainDocument.model_validate({"id": id, "kind": "freight", "calls": calls})


def test_an_extra_train_is_held_like_any_other():
    plan = planned(timetable(NETWORK, FREIGHT), CLOSED, extra_trains=[extra()])

    assert list(plan.problem.interrupted) == ["F", "X"]
    assert ("hold_at_origin", "X") in said(plan)


@pytest.mark.parametrize(
    ("options", "code", "field"),
    [
        ({"extra_trains": [extra("F")]}, "duplicate_id", "extra_trains[0].id"),
        ({"extra_trains": [extra(), extra()]}, "duplicate_id", "extra_trains[1].id"),
        ({"extra_trains": [extra(through="Q")]}, "unknown_location", "extra_trains[0].calls[1].location"),
        ({"estimates": [Estimate(train="Q", delay_s=1)]}, "unknown_train", "estimates[0].train"),
        (
            {"estimates": [Estimate(train="F", location="Q", delay_s=1)]},
            "unknown_location",
            "estimates[0].location",
        ),
        (
            {"estimates": [Estimate(train="F", location="B", delay_s=1)]},
            "estimate_off_route",
            "estimates[0].location",
        ),
        ({"engine": "milp", "scope": "closure"}, "unsupported_option", "scope"),
        (
            {"engine": "milp", "estimates": [Estimate(train="F", delay_s=1)]},
            "unsupported_option",
            "estimates",
        ),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(options, code, field):
    with pytest.raises(InputError) as refusal:
        validate(request(timetable(NETWORK, FREIGHT), CLOSED, **options))

    assert [(fault.code, fault.field) for fault in refusal.value.faults] == [(code, field)]
