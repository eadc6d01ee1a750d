"""Orders for tiny random railways, judged by the rule checker."""

from dataclasses import replace

import pytest

from app.graph.graphs import job_graph
from app.railway.checker import check
from app.railway.request import build_problem
from tests.support.exhaustive import best_plan
from tests.support.plans import described
from tests.support.tiny import random_request

RULES = {"train": "separation", "arrival_gap": "arrival_gap", "blockage": "blockage"}
# The event that ends a wait, from twice the index of the order's call.
LEAVING = {"hold_at_origin": 0, "hold": 0, "wait_on_line": 1}


def plans(seeds, live):
    for seed in seeds:
        request = random_request(seed, live=live)
        problem = build_problem(request)
        if (paths := best_plan(problem)) is not None:
            yield request, problem, paths, described(problem, **paths)


def violations_if_cut_short(problem, paths, order):
    """Whatever the checker finds when the train goes on sooner, by any amount."""
    path, event = paths[order.train], 2 * order.call + LEAVING[order.code]
    for cut in range(1, order.wait_s + 1):
        times = (*path.times[:event], *(time - cut for time in path.times[event:]))
        yield from check(problem, {**paths, order.train: replace(path, times=times)})


def assert_reasons_hold(problem, paths, order):
    found = list(violations_if_cut_short(problem, paths, order))
    for reason in (it for it in order.reasons if it.code in RULES):
        named = {order.train, *reason.trains}
        assert any(it.code == RULES[reason.code] and named <= set(it.trains) for it in found), (order, found)
    if order.reasons[0].code == "no_single_cause":
        assert not any(it.code == "yard_closed" for it in found), order


def assert_every_new_track_is_ordered(problem, paths, plan):
    for train, path in paths.items():
        planned = problem.timetable.trains[train].planned
        own = [order for order in plan.orders if order.train == train]
        ordered = sum(len(order.tracks) or order.planned_track is not None for order in own)
        future = range(problem.past[train].count, len(path.tracks))
        if path.route == planned.route:
            places = (problem.timetable.network.place(path.route, at) for at in future)
            changed = [
                path.tracks[at] != planned.tracks[at]
                for at, it in zip(future, places, strict=True)
                if it.tracks
            ]
            assert ordered >= sum(changed), own


@pytest.mark.parametrize("live", [False, True])
def test_orders_are_complete_and_their_reasons_true(live):
    waits = 0
    for request, problem, paths, plan in plans(range(80), live):
        starts = [order.start.timestamp() for order in plan.orders]
        assert starts == sorted(starts)
        assert min(starts, default=problem.now) >= problem.now
        assert len({order.subject() for order in plan.orders}) == len(plan.orders)
        assert_every_new_track_is_ordered(problem, paths, plan)
        if not live:
            assert (
                sum(it.wait_s for it in plan.orders if it.code == "wait_on_line") == plan.metrics.line_wait_s
            )
        for order in (it for it in plan.orders if it.code in LEAVING):
            assert_reasons_hold(problem, paths, order)
            waits += 1
        assert job_graph(request, paths).startswith("<svg")
    assert waits > 20
