from dataclasses import replace

import pytest

from app.railway.checker import Checker, check
from app.railway.network import Network
from app.railway.options import Diversion
from app.railway.request import build_problem
from tests.support.railway import (
    broken_rules,
    closure,
    in_force,
    messages,
    path,
    problem,
    request,
    segment,
    station,
    timetable,
    train,
    yard,
)

# The line A-S-T-B, with a loop S-X-T, a branch S-D, and a branch T-E that freight trains have never used.
NETWORK = Network(
    [yard("A"), yard("S"), station("T"), yard("B"), station("X"), yard("D"), yard("E")],
    [
        *(segment(*ends, freight_run_s=10) for ends in ("AS", "ST", "TB", "SX", "XT", "SD")),
        segment("T", "E"),
    ],
)
F = train("F", "A S T B", [100, 110, 110, 120, 120, 130])
RAILWAY = timetable(NETWORK, F)
CLOSED, EARLIER = closure("B", 50, 200), closure("B", 0, 50)
TO_D = path("A S D", [100, 110, 110, 120])
BY_LOOP = path("A S X T B", [100, 110, 110, 120, 120, 130, 130, 140])
REFUSED = {"route_allowed"}


def diverting(yard, railway=RAILWAY, closed=CLOSED, *, penalty_s=60, max_trains=None, **options):
    diversion = Diversion(yard=yard, penalty_s=penalty_s, max_trains=max_trains)
    return problem(railway, closed, diversions=[diversion], **options)


def test_only_an_interrupted_train_is_diverted_and_only_to_a_named_yard():
    assert broken_rules(diverting("D"), F=TO_D) == set()
    assert broken_rules(diverting("E"), F=path("A S D", [110, 120, 120, 130])) == REFUSED
    assert broken_rules(diverting("D", closed=EARLIER), F=TO_D) == REFUSED


def test_a_diversion_leaves_the_route_ahead_of_the_train():
    assert broken_rules(diverting("D", now=110), F=TO_D) == set()
    assert "route_allowed" in broken_rules(diverting("D", now=111), F=TO_D)


def test_a_train_may_end_at_a_yard_on_its_way_unless_it_is_already_there():
    railway = timetable(NETWORK, train("F", "A S T B", [100, 110, 115, 125, 125, 135]))
    assert broken_rules(diverting("S", railway, now=110), F=path("A S", [100, 110])) == set()
    assert broken_rules(diverting("S", railway, now=111), F=path("A S", [100, 110])) == REFUSED


def test_a_diverted_train_does_not_reverse():
    back = path("A S T S D", [100, 110, 110, 120, 120, 130, 130, 140])
    assert messages(diverting("D"), F=back) == ["F arrives at D at 06:02:20, by a route that returns to S."]


def test_a_run_off_the_route_needs_a_known_running_time_and_takes_it():
    assert broken_rules(diverting("E"), F=path("A S T E", [100, 110, 110, 120, 120, 130])) == REFUSED
    assert broken_rules(diverting("D"), F=path("A S D", [100, 110, 110, 119])) == {"minimum_time"}


def test_a_diverted_arrival_counts_with_its_penalty():
    assert broken_rules(diverting("D", penalty_s=10), F=TO_D) == set()
    assert broken_rules(diverting("D", penalty_s=0), F=TO_D) == set()
    assert broken_rules(diverting("D", penalty_s=90, arrival_window_s=10), F=TO_D) == set()
    assert broken_rules(diverting("D", penalty_s=91, arrival_window_s=10), F=TO_D) == {"arrival_window"}


def test_a_train_is_not_diverted_into_a_closed_yard():
    posed = problem(RAILWAY, CLOSED, closure("D", 50, 200), diversions=[Diversion(yard="D", penalty_s=60)])
    assert broken_rules(posed, F=TO_D) == {"yard_closed"}


def test_a_diversion_takes_at_most_its_max_trains():
    railway = timetable(NETWORK, F, train("G", "A S T B", [150, 160, 160, 170, 170, 180]))
    plan = {"F": TO_D, "G": path("A S D", [150, 160, 160, 170])}
    assert broken_rules(diverting("D", railway, max_trains=2), **plan) == set()
    assert broken_rules(diverting("D", railway, max_trains=1), **plan) == REFUSED
    # Trains that are already there take up its room, but are not to blame.
    assert (
        broken_rules(diverting("D", railway, max_trains=1, now=140, in_force=in_force(50, **plan)), **plan)
        == REFUSED
    )
    assert (
        broken_rules(diverting("D", railway, max_trains=1, now=171, in_force=in_force(50, **plan)), **plan)
        == set()
    )


def test_a_diversion_that_is_under_way_stands_though_the_new_job_names_none():
    slow = path("A S D", [100, 110, 110, 135])
    assert broken_rules(problem(RAILWAY, CLOSED, now=111, in_force=in_force(50, F=slow)), F=slow) == set()
    assert broken_rules(problem(RAILWAY, CLOSED, now=105, in_force=in_force(50, F=slow)), F=slow) == REFUSED


def test_a_train_that_has_ended_at_a_yard_on_its_way_does_not_set_out_again():
    ended = path("A S", [100, 110])
    posed = problem(RAILWAY, CLOSED, now=150, in_force=in_force(50, F=ended))
    assert broken_rules(posed, F=ended) == set()
    assert broken_rules(posed, F=path("A S T B", [100, 110, 180, 190, 190, 200])) == REFUSED


def test_another_route_needs_reroute_and_a_freight_train():
    assert broken_rules(problem(RAILWAY, EARLIER, reroute=True), F=BY_LOOP) == set()
    assert broken_rules(problem(RAILWAY, EARLIER), F=BY_LOOP) == REFUSED
    carriages = timetable(NETWORK, replace(F, kind="passenger"))
    assert broken_rules(problem(carriages, EARLIER, reroute=True), F=BY_LOOP) == REFUSED


def test_a_train_that_passes_its_destination_may_not_simply_stop_short():
    railway = timetable(NETWORK, train("F", "A S D S", [100, 110, 110, 120, 120, 130]))
    assert broken_rules(problem(railway, EARLIER, reroute=True), F=path("A S", [100, 130])) == REFUSED


def test_off_its_route_a_train_waits_only_on_a_siding():
    posed, times = problem(RAILWAY, EARLIER, reroute=True), [100, 110, 110, 120, 121, 131, 131, 141]
    assert broken_rules(posed, F=path("A S X T B", times, "1 1 1 2 1 1 1")) == set()
    assert broken_rules(posed, F=path("A S X T B", times)) == {"holding"}


def test_under_recovery_another_route_may_not_drop_a_planned_call():
    railway = timetable(NETWORK, train("F", "A S X T B", [100, 110, 110, 120, 120, 130, 130, 140]))
    direct = path("A S T B", [100, 110, 110, 130, 130, 140])
    assert broken_rules(problem(railway, EARLIER, reroute=True, recovery_s=71), F=direct) == set()
    assert broken_rules(problem(railway, EARLIER, reroute=True, recovery_s=70), F=direct) == {"recovery"}


@pytest.mark.parametrize(
    ("id", "plan", "words"),
    [
        ("Z", F.planned, "no such train"),
        ("F", path("A", []), "at least two calls"),
        ("F", path("A S T B", [100, 110]), "4 calls need 6 times and 5 tracks"),
        ("F", replace(F.planned, tracks=()), "4 calls need 6 times and 5 tracks"),
        ("F", path("A Q", [100, 110]), "no location 'Q'"),
        ("F", path("A B", [100, 110]), "no segment joins A and B"),
        ("F", path("A S T B", [100, 110, 109, 120, 120, 130]), "run backwards at S"),
        ("F", path("A S", [100, 10**15]), "outside the calendar"),
    ],
)
def test_a_malformed_path_is_named_and_judged_by_no_other_rule(id, plan, words):
    excerpt = build_problem(
        request(timetable(NETWORK, F, train("L", "A S", [9000, 9010])), EARLIER), ahead_s=1000
    )
    [found] = check(excerpt, {id: plan})
    assert (found.code, found.trains) == ("malformed_path", (id,))
    assert words in found.message


def test_a_plan_that_runs_beyond_the_loaded_trains_cannot_be_checked():
    railway = timetable(NETWORK, train("F", "A S", [100, 110]), train("L", "A S", [9000, 9010]))
    checker = Checker(build_problem(request(railway, EARLIER), ahead_s=1000))
    assert checker.check({"F": path("A S", [8000, 8010])}) == []
    with pytest.raises(ValueError, match="beyond the trains that were loaded"):
        checker.check({"F": path("A S", [8990, 9000])})
