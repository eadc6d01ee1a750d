"""With many trains to reroute, the first plan keeps to the planned routes."""

from unittest.mock import patch

from app.engine import pipeline, solve
from app.railway.network import Network
from tests.support import railway as r


def solved(listing_factor):
    """The direct line is blocked until 1000, and the way through C is free."""
    segments = [
        r.segment("A", "B"),
        r.segment("A", "C", freight_run_s=20),
        r.segment("C", "B", freight_run_s=20),
    ]
    timetable = r.timetable(Network([r.yard(id) for id in "ABC"], segments), r.train("F", "A B", [10, 20]))
    blockage = {"segment": segments[0].id, "start": r.at(0), "end": r.at(1000)}
    request = r.request(timetable, objective="total_delay", reroute=True, blockages=[blockage], threads=1)
    costs = []
    with patch.multiple(pipeline, MANY_TO_REROUTE=1, LISTING_FACTOR=listing_factor):
        result = solve(request, watch=lambda it: it.plan and costs.append(it.plan.metrics.total_delay_s))
    return costs[0], result.plan.metrics.total_delay_s, result.outcome


def test_the_other_routes_are_searched_after_the_first_plan():
    assert solved(listing_factor=0) == (990, 30, "optimal")


def test_without_time_to_list_the_other_routes_nothing_is_proven():
    assert solved(listing_factor=10**9) == (990, 990, "feasible")
