"""With many trains to reroute, the first plan keeps to the planned routes."""

import threading
from functools import partial
from unittest.mock import patch

from app.engine import pipeline, solve
from app.engine.arrays import route_choices
from app.engine.arrays.route_search import route_search
from app.railway.network import Network
from app.railway.request import build_problem
from tests.support import railway as r


def blocked(detour_s=20):
    """The direct line is blocked until 1000, and the way through C is free."""
    segments = [
        r.segment("A", "B"),
        r.segment("A", "C", freight_run_s=detour_s),
        r.segment("C", "B", freight_run_s=20),
    ]
    timetable = r.timetable(Network([r.yard(id) for id in "ABC"], segments), r.train("F", "A B", [10, 20]))
    blockage = {"segment": segments[0].id, "start": r.at(0), "end": r.at(1000)}
    return r.request(timetable, objective="total_delay", reroute=True, blockages=[blockage], threads=1)


def solved(listing_factor):
    costs = []
    with patch.multiple(pipeline, MANY_TO_REROUTE=1, LISTING_FACTOR=listing_factor):
        result = solve(blocked(), watch=lambda it: it.plan and costs.append(it.plan.metrics.total_delay_s))
    return costs[0], result.plan.metrics.total_delay_s, result.outcome


def test_the_other_routes_are_searched_after_the_first_plan():
    assert solved(listing_factor=0) == (990, 30, "optimal")


def test_without_time_to_list_the_other_routes_nothing_is_proven():
    assert solved(listing_factor=10**9) == (990, 990, "feasible")


def test_a_stopped_job_with_a_plan_lists_no_other_routes():
    stop = threading.Event()
    with (
        patch.multiple(pipeline, MANY_TO_REROUTE=1, LISTING_FACTOR=0),
        patch.object(pipeline, "_plan_without_rerouting", partial(planned_and_stopped, stop)),
        patch.object(route_choices, "route_search", side_effect=AssertionError),
    ):
        result = solve(blocked(), stop=stop)
    assert (result.plan.metrics.total_delay_s, result.outcome) == (990, "feasible")


def planned_and_stopped(stop, *arguments, plan=pipeline._plan_without_rerouting):
    plan(*arguments)
    stop.set()


def test_a_stopped_job_keeps_the_rerouted_plan_that_it_resumes():
    stop = threading.Event()
    stop.set()
    paths = solve(blocked()).plan.paths
    assert solve(blocked(), stop=stop, resume=paths).plan.paths["F"].route == ("A", "C", "B")


def test_remembered_routes_serve_only_the_same_network():
    searches = [route_search(build_problem(blocked(detour_s)).timetable) for detour_s in (20, 20, 5)]
    assert searches[0] is searches[1]
    assert [search.distances_to(frozenset("C"))["A"] for search in searches] == [20, 20, 5]
