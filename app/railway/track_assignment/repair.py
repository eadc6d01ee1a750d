"""Mends conflicts where each track takes one train at a time. It suits places too large to search in full."""

from bisect import bisect_left, insort
from collections import defaultdict, deque
from collections.abc import Sequence
from random import Random

from app.railway.track_assignment.candidates import Effort, Visit

_MOVES_A_VISIT = 10


def repaired(
    group: Sequence[Visit], tracks: Sequence[int], headway_s: int, effort: Effort
) -> list[int] | None:
    """Tracks with no conflict but those among visits that have no choice; None if it finds none.

    A visit that has no place pushes others off a track, and they do the same. Each push makes a visit
    dearer to push again, so the search does not go round in circles.
    """
    assignment, random = _Assignment(group, headway_s), Random(0)
    placed, waiting, pushes = list(tracks), deque[int](), [1] * len(group)
    for index in sorted(range(len(group)), key=lambda index: len(group[index].options) > 1):
        if len(group[index].options) > 1 and assignment.in_the_way(index, placed[index]):
            waiting.append(index)
        else:
            insort(assignment.on[placed[index]], index)
    for _ in range(_MOVES_A_VISIT * len(group)):
        if not waiting or effort.steps <= 0:
            break
        index = waiting.popleft()
        effort.steps -= len(group[index].options)
        moves = [
            (sum(pushes[other] for other in others), cost, random.random(), track, others)
            for track, cost in group[index].options
            if (others := assignment.pushable(index, track)) is not None
        ]
        if not moves:
            return None
        *_, placed[index], others = min(moves)
        for other in others:
            assignment.on[placed[index]].remove(other)
            pushes[other] += 1
        waiting += others
        insort(assignment.on[placed[index]], index)
    return None if waiting else placed


class _Assignment:
    def __init__(self, group: Sequence[Visit], headway_s: int) -> None:
        self.group, self.headway_s = group, headway_s
        # The visits on each track, by their number in the group, which is their order of entry.
        self.on: dict[int, list[int]] = defaultdict(list)

    def in_the_way(self, index: int, track: int) -> list[int]:
        on, visit, found = self.on[track], self.group[index], []
        for place in range(max(bisect_left(on, index) - 1, 0), len(on)):
            other = self.group[on[place]]
            if other.entry >= visit.exit + self.headway_s:
                break
            if visit.entry < other.exit + self.headway_s:
                found.append(on[place])
        return found

    def pushable(self, index: int, track: int) -> list[int] | None:
        others = self.in_the_way(index, track)
        return others if all(len(self.group[other].options) > 1 for other in others) else None
