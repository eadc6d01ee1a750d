"""Decisions, a yard's parts and room, and what a train needs: in the checker, the engine and the orders."""

from dataclasses import replace

import pytest
from pydantic import ValidationError

from app.engine import solve
from app.railway.errors import InputError
from app.railway.options import Decision
from app.railway.plan_document import describe_plan
from app.railway.request import validate
from app.store.encoding import decode_plan, encode_plan
from tests.support import railway as r
from tests.support.plans import codes, messages
from tests.support.railway import at
from tests.support.solving import times

# A - S - T - B - C. Each station has a main track 1 and a siding 2.
NETWORK = r.line(
    r.yard("A"), r.station("S", name="Salo"), r.station("T"), r.yard("B", name="Big Yard"), r.yard("C"),
    tracks=r.DOUBLE, freight_run_s=600,
)  # fmt: skip
RUNNING = r.train("F", "A S T B", [-300, 300, 300, 900, 900, 1500])
LATER = r.train("G", "A S T B", [600, 1200, 1200, 1800, 1800, 2400])
TIMETABLE = r.timetable(NETWORK, RUNNING, LATER)
CLOSED = r.closure("B", 0, 7200)


def decided(*decisions, timetable=TIMETABLE, closure=CLOSED, **options):
    decisions = [Decision(**fields) for fields in decisions]
    return r.request(timetable, closure, decisions=decisions, threads=1, **options)


def orders_of(plan, train):
    return [order for order in describe_plan(plan).orders if order.train == train]


def refusal(request):
    with pytest.raises(InputError) as raised:
        validate(request)
    return raised.value.faults[0]


def test_a_hold_lasts_until_the_train_can_just_make_the_reopening_and_is_its_reason():
    plan = solve(decided({"code": "hold", "train": "G", "location": "salo", "note": "Crew change"})).plan
    hold = next(order for order in orders_of(plan, "G") if order.code == "hold")
    assert (hold.location, hold.start) == ("S", at(1200))
    assert times(plan, "G")[2] >= 6000
    assert hold.reasons[0].message == "It is decided that G is held at Salo. Note: Crew change"


def test_naming_a_track_allows_holding_on_it_if_the_train_fits():
    hold = {"code": "hold", "train": "F", "location": "T", "track": "1"}
    assert solve(decided(hold)).plan.paths["F"].tracks[3] == "1"
    short = r.line(r.yard("A"), r.station("S"), r.station("T", r.track("1", length_m=300)), r.yard("B"))
    result = solve(decided(hold, timetable=r.timetable(short, replace(RUNNING, length_m=500))))
    assert result.outcome == "infeasible"
    assert "The decision that F is held at T on track 1 (decisions[0], `hold`) leaves no plan." in messages(
        result.diagnosis.reasons
    )


def test_a_diagnosis_names_only_the_decisions_that_leave_no_plan():
    harmless = {"code": "arrive_by", "train": "G", "time": at(9000)}
    not_here = [{"code": "no_hold", "train": "F", "location": place} for place in "ST"]
    result = solve(decided(harmless, *not_here, max_line_wait_s=60))
    named = [it for it in result.diagnosis.reasons if it.code == "decision"]
    assert [it.location for it in named] == ["S", "T"]
    (relax,) = (it.alternative for it in result.alternatives if it.alternative.code == "relax")
    assert len(relax.options["decisions"]) == 2


@pytest.mark.parametrize(
    ("decision", "path"),
    [
        (
            {"code": "hold", "location": "S"},
            r.path("A S T B", [-300, 300, 300, 900, 6600, 7200], "1 1 1 2 1"),
        ),
        (
            {"code": "no_hold", "location": "T"},
            r.path("A S T B", [-300, 300, 300, 900, 6600, 7200], "1 1 1 2 1"),
        ),
        ({"code": "no_hold"}, r.path("A S T B", [-300, 300, 300, 900, 6600, 7200], "1 1 1 2 1")),
        (
            {"code": "arrive_by", "time": at(7199)},
            r.path("A S T B", [-300, 300, 300, 900, 6600, 7200], "1 1 1 2 1"),
        ),
        ({"code": "divert", "yard": "C"}, r.path("A S T B", [-300, 300, 300, 900, 6600, 7200], "1 1 1 2 1")),
        ({"code": "manual"}, r.path("A S T B", [-300, 300, 300, 900, 6600, 7200], "1 1 1 2 1")),
    ],
)
def test_the_checker_holds_a_plan_to_each_decision(decision, path):
    alone = r.timetable(NETWORK, RUNNING)
    assert r.broken_rules(r.problem(alone, CLOSED), F=path) == set()
    assert r.broken_rules(r.problem(alone, CLOSED, decisions=[Decision(train="F", **decision)]), F=path) == {
        "decision"
    }


def test_a_cancelled_train_adds_to_no_tier_and_stays_cancelled_when_the_clock_passes_it():
    cancel = {"code": "cancel", "train": "G"}
    first = solve(decided(cancel)).plan
    assert (first.metrics.cancelled_count, first.metrics.interrupted_delay_s) == (1, 5700)
    assert messages(orders_of(first, "G")) == ["Cancel G, which was to leave A for Big Yard at 06:10."]
    in_force = decode_plan(encode_plan(first.in_force()), first.problem.now)
    assert describe_plan(solve(decided(cancel, now=3000, in_force=in_force)).plan).changes == ()
    reinstated = solve(decided(now=3000, in_force=in_force)).plan
    assert times(reinstated, "G")[0] >= 3000
    assert "Withdrawn: Cancel G, which was to leave A for Big Yard at 06:10." in messages(
        describe_plan(reinstated).changes
    )
    assert "G" not in decided(cancel).running_trains().trains


def test_a_manual_train_runs_as_forecast_and_its_conflicts_are_listed():
    document = describe_plan(solve(decided({"code": "manual", "train": "F"})).plan)
    assert [order.code for order in document.orders if order.train == "F"] == ["manual"]
    assert messages(document.forecast_conflicts) == [
        "F would run into Big Yard at 06:25, while it is closed."
    ]


def test_a_diverted_train_ends_there_without_the_job_having_diversions():
    plan = solve(decided({"code": "divert", "train": "F", "yard": "C"})).plan
    assert plan.paths["F"].route[-1] == "C"
    assert codes(orders_of(plan, "F")[0].reasons)[0] == "decision"


@pytest.mark.parametrize(
    ("decisions", "code", "words"),
    [
        ([{"code": "admit", "train": "X"}], "unknown_train", "no train 'X'"),
        ([{"code": "hold", "train": "F", "location": "A"}], "decision_too_late", "already left A"),
        ([{"code": "hold", "train": "F", "location": "C"}], "decision_off_route", "C is not on F's route"),
        ([{"code": "no_hold", "train": "F", "location": "B"}], "decision_off_route", "F ends at B"),
        ([{"code": "hold", "train": "F", "location": "S", "track": "9"}], "unknown_track", "no track '9'"),
        ([{"code": "cancel", "train": "F"}], "decision_too_late", "already set out"),
        ([{"code": "divert", "train": "F", "yard": "A"}], "decision_too_late", "already reached A"),
        (
            [{"code": "no_hold", "location": "S"}, {"code": "hold", "train": "F", "location": "S"}],
            "contradictory_decisions",
            "decisions[0] (no train is held at Salo) contradicts decisions[1] (F is held at Salo)",
        ),
        (
            [{"code": "cancel", "train": "G"}, {"code": "admit", "train": "G"}],
            "contradictory_decisions",
            "G is cancelled",
        ),
        (
            [
                {"code": "hold", "train": "F", "location": "S", "until": at(4000)},
                {"code": "arrive_by", "train": "F", "time": at(3000)},
            ],
            "contradictory_decisions",
            "in by 06:50",
        ),
    ],
)
def test_a_decision_that_makes_no_sense_is_refused_by_name(decisions, code, words):
    fault = refusal(decided(*decisions))
    assert fault.code == code
    assert words in fault.message


def test_a_hold_that_no_order_can_reach_in_time_is_refused():
    fault = refusal(decided({"code": "hold", "train": "F", "location": "S"}, notice_s=400))
    assert "before an order can reach it" in fault.message


def test_a_decision_has_only_the_fields_of_its_code():
    with pytest.raises(ValidationError, match="has no `yard`"):
        Decision(code="admit", train="F", yard="C")
    with pytest.raises(ValidationError, match="needs `time`"):
        Decision(code="arrive_by", train="F")


def test_the_yard_takes_the_train_that_gains_most_and_counts_those_that_have_come():
    taking = r.closure("B", 0, 7200, takes_trains=1)
    plan = solve(decided(closure=taking)).plan
    (admit,) = orders_of(plan, "F")
    assert (admit.message, codes(admit.reasons)) == (
        "Take F into Big Yard at 06:25, although it is closed.",
        ["takes_trains"],
    )
    assert r.broken_rules(plan.problem) == {"yard_closed"}
    later = solve(decided(closure=taking, now=1600, in_force=plan.in_force())).plan
    assert times(later, "G")[-1] == 7200
    assert solve(decided({"code": "admit", "train": "F"}, closure=taking)).plan.paths == {}


def test_a_yards_parts_close_with_it_share_its_gap_and_hold_nobody():
    onward = r.train("H", "A S T B C", [600, 1200, 1200, 1800, 1800, 2400, 2400, 3000])
    closure = r.closure("B", 0, 7200, parts=("C", "T"), arrival_gap_s=900)
    plan = solve(
        decided(timetable=r.timetable(NETWORK, RUNNING, onward), closure=closure, max_line_wait_s=0)
    ).plan
    assert sorted(times(plan, train)[-1] for train in "FH") == [7200, 8100]
    assert {order.location for order in describe_plan(plan).orders if order.wait_s} == {"A", "S"}
    assert refusal(r.request(TIMETABLE, closure, r.closure("C", 0, 60))).code == "closures_disagree"


def test_a_train_is_held_only_where_its_needs_are_met_and_unknown_tracks_are_named():
    def held(*offers):
        stations = [
            r.station(name, r.track("1"), r.siding("2", offers=it))
            for name, it in zip("ST", offers, strict=True)
        ]
        timetable = r.timetable(
            r.line(r.yard("A"), *stations, r.yard("B")), replace(RUNNING, needs=("electric",))
        )
        document = describe_plan(solve(decided(timetable=timetable)).plan)
        return document.orders[0].location, "unknown_equipment" in codes(document.warnings)

    assert held(("electric", "crane"), ()) == ("S", False)
    assert held(("crane",), ("electric",)) == ("T", False)
    assert held(None, ()) == ("S", True)


def test_the_papers_model_refuses_by_name_what_it_lacks():
    closure = r.closure("B", 0, 7200, parts=("C",), takes_trains=1)
    with pytest.raises(InputError) as raised:
        validate(decided({"code": "admit", "train": "F"}, closure=closure, engine="milp", min_gain_s=0))
    assert [fault.field for fault in raised.value.faults] == [
        "decisions",
        "min_gain_s",
        "parts",
        "takes_trains",
    ]


def test_a_name_stands_for_its_id_if_only_one_fits():
    assert decided(closure=r.closure("big  YARD", 0, 60)).closures[0].yard == "B"
    twins = r.line(r.yard("A", name="Oak"), r.yard("B", name="OAK"))
    fault = refusal(r.request(r.timetable(twins, r.train("F", "A B", [0, 9])), r.closure("oak", 0, 60)))
    assert "It fits several: give one of the ids ['A', 'B']" in fault.message


def test_a_closure_that_is_probably_a_mistake_says_so_in_the_summary():
    def said(closure):
        return " ".join(messages(describe_plan(solve(decided(closure=closure)).plan).urgent_warnings()))

    assert "Nearby, freight trains end at Big Yard (B)." in said(r.closure("T", 0, 7200))
    year_s = 366 * 24 * 3600
    assert "covers 2027-03-01 05:55 to 2027-03-01 06:40" in said(r.closure("B", year_s, year_s + 60))
    assert said(CLOSED) == ""
    parts = r.line(r.yard("A"), r.yard("B"), r.yard("C"), freight_run_s=120)
    both = r.timetable(parts, r.train("F", "A B", [9, 129]), r.train("G", "A B C", [300, 420, 420, 540]))
    plan = describe_plan(solve(r.request(both, CLOSED)).plan)
    assert [(it.code, it.location) for it in plan.urgent_warnings()] == [("possible_parts", "C")]
