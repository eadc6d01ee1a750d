"""Trains that were on one track together before `now`, and the order in which they leave it."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from app.engine.arrays.columns import Columns
from app.engine.kernel.records import CONVOY, Array


def convoys(columns: Columns, steps: Array, windows: Array, routings: Array, trains: Array) -> Array:
    """The pairs that are both still there. What is certain of their order goes into `windows`."""
    pairs = []
    for leader, follower, gap_s in _ordered_pairs(columns, steps, routings, trains):
        ahead, behind = int(steps["train"][leader]), int(steps["train"][follower])
        passengers = not trains["freight"][ahead] and not trains["freight"][behind]
        if columns.happened[follower + 1] or (
            passengers and columns.due[follower + 1] < columns.due[leader + 1] + gap_s
        ):
            continue
        if columns.happened[leader + 1]:
            for step in _next_events(routings, trains[behind]):
                windows["lo"][step] = max(windows["lo"][step], columns.past[leader + 1] + gap_s)
            continue
        pairs.append((ahead, behind, gap_s))
        if trains["fixed"][behind]:
            for step in _next_events(routings, trains[ahead]):
                windows["hi"][step] = min(windows["hi"][step], windows["hi"][follower + 1] - gap_s)
    return np.array(pairs, CONVOY)


def _next_events(routings: Array, train: Array) -> list[int]:
    return [int(start) + 1 for start in routings["start"][train["first_routing"] : train["end_routing"]]]


def _ordered_pairs(
    columns: Columns, steps: Array, routings: Array, trains: Array
) -> Iterator[tuple[int, int, int]]:
    places, past = columns.places, columns.past
    on_track = defaultdict(list)
    own = routings[trains["first_routing"]]
    for routing in own[steps["entered"][own["shown"]] == 1]:
        for step in range(routing["shown"], min(routing["start"] + 1, routing["last"])):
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
