"""Trains that were on one track together before `now`, and the order in which they leave it."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from app.engine.arrays.columns import Columns
from app.engine.arrays.step_table import StepTable
from app.engine.kernel.records import AS_FORECAST, AS_PASSENGER, EXIT_ORDER, NONE, Array, table_of


def exit_orders(table: StepTable, routings: Array, trains: Array) -> Array:
    """The pairs whose order the search must keep. What is certain of it goes into the table's windows."""
    columns = table.columns
    steps = table.steps
    windows = table.windows
    pairs = []
    for leader, follower, gap_s in _ordered_pairs(columns, steps, routings, trains):
        shared = steps["marks"][leader] & steps["marks"][follower]
        too_close = columns.kept[follower + 1] < columns.kept[leader + 1] + gap_s
        if columns.happened[follower + 1] or (too_close and shared & AS_PASSENGER):
            continue
        waivable = too_close and shared & AS_FORECAST
        ahead, behind = trains[steps["train"][[leader, follower]]]
        if columns.happened[leader + 1] and not waivable:
            for step in _next_events(routings, behind):
                windows["lo"][step] = max(windows["lo"][step], columns.past[leader + 1] + gap_s)
            continue
        pairs.append(
            {
                "leader": steps["train"][leader],
                "follower": steps["train"][follower],
                "gap_s": gap_s,
                "leader_kept": columns.kept[leader + 1] if waivable else NONE,
                "follower_kept": columns.kept[follower + 1] if waivable else NONE,
                "leader_gone": columns.happened[leader + 1],
            }
        )
        if behind["fixed"] and not columns.happened[leader + 1]:
            latest = max(windows["hi"][follower + 1] - gap_s, pairs[-1]["leader_kept"])
            for step in _next_events(routings, ahead):
                windows["hi"][step] = min(windows["hi"][step], latest)
    return table_of(pairs, EXIT_ORDER)


def _next_events(routings: Array, train: Array) -> list[int]:
    return [int(start) + 1 for start in routings["start"][train["first_routing"] : train["end_routing"]]]


def _ordered_pairs(
    columns: Columns, steps: Array, routings: Array, trains: Array
) -> Iterator[tuple[int, int, int]]:
    places = columns.places
    past = columns.past
    on_track = defaultdict(list)
    own = routings[trains["first_routing"]]
    for routing in own[steps["entered"][own["first_active"]] == 1]:
        for step in range(routing["first_active"], min(routing["start"] + 1, routing["last"])):
            if places.records["blocks"][columns.place[step]]:
                on_track[int(columns.place[step]), int(columns.past_track[step])].append(step)
    for (place, _), stays in on_track.items():
        headway_s = int(places.records["headway_s"][place])
        for one, other in combinations(sorted(stays, key=lambda step: past[step]), 2):
            gone = columns.happened[one + 1] and past[other] >= past[one + 1] + headway_s
            if gone or steps["train"][one] == steps["train"][other]:
                continue
            if _entered_as_planned(columns, one) and _entered_as_planned(columns, other):
                interval_s = columns.planned[other + 1] - columns.planned[one + 1]
            elif columns.is_run[one] and columns.forward[one] == columns.forward[other]:
                interval_s = past[other] - past[one]
            else:
                continue
            if interval_s:
                leader, follower = (one, other) if interval_s > 0 else (other, one)
                yield leader, follower, min(headway_s, abs(int(interval_s)))


def _entered_as_planned(columns: Columns, step: int) -> bool:
    return bool(
        columns.past[step] == columns.planned[step]
        and columns.past_track[step] == columns.planned_track[step]
    )
