"""Which segments have a track for each direction, judged by the trains that meet on them.

On double track, opposing trains meet about as often as chance has it. On single track they never do, but
for an odd train: one that was cancelled, replaced or mistyped. So a few meets among many trains show nothing,
unless the segment continues a stretch that is known to be double.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from statistics import median

from app.formats.common.shortest_paths import Ends
from app.formats.draft import DAY_S, DraftTrain
from app.formats.infer_network.usage import SegmentUse
from app.railway.network import MAX_TRACKS

Meet = tuple[SegmentUse, SegmentUse]

# An overlap up to this long, and up to this share of the run, may come from rounded or interpolated times.
_ROUNDED_S, _ROUNDED_SHARE = 60, 0.25
_INTERPOLATED_S, _INTERPOLATED_SHARE = 300, 0.5
# On a run this short, every meet is near an end.
_SHORT_S = 180
_MOST_BRANCHES = 8
# Two segments from one place are one line if their far ends are only this share of their length apart.
_FORK_SHARE = 0.5
# Shorter ones may be the curves of a junction.
_LEAST_LEG_S = 300
# Chance is reckoned from the opposing trains within this time of each train, as traffic varies over the day.
_NEAR_S = 2 * 3600
# The meets that show double track, as a share of those by chance: of several trains, and all of one train.
_OF_SEVERAL, _OF_ONE = 0.5, 3


def meets(runs: Sequence[SegmentUse]) -> Iterator[Meet]:
    """The opposing runs that are on the segment together. Times that merely touch are no meet."""
    present: list[SegmentUse] = []
    clear = 0
    for run in runs:
        if run.entry >= clear:
            present, clear = [run], run.exit
            continue
        # The cap keeps a file of wrong times, with all its trains on the line at once, from taking long.
        present = [other for other in present[-MAX_TRACKS:] if other.exit > run.entry]
        yield from ((other, run) for other in present if other.start != run.start)
        present.append(run)
        clear = max(clear, run.exit)


def service_of(train: DraftTrain) -> tuple[str, int]:
    """Where and at what time of day it sets out. A train that runs every day is one witness, not seven."""
    return train.calls[0].location, (train.calls[0].departure or 0) % DAY_S


@dataclass
class _Evidence:
    runs: Sequence[SegmentUse]
    meets: Sequence[Meet]

    @cached_property
    def by_chance(self) -> float:
        """How many meets there would be if each direction were timetabled without regard to the other."""
        starts = {run.start for run in self.runs}
        opposing = {start: [run.entry for run in self.runs if run.start != start] for start in starts}
        exposure_s = 0
        for run in self.runs:
            theirs = opposing[run.start]
            near = bisect_left(theirs, run.entry + _NEAR_S) - bisect_left(theirs, run.entry - _NEAR_S)
            exposure_s += near * (run.exit - run.entry)
        return exposure_s / (2 * _NEAR_S)


def double_segments(
    runs: Mapping[Ends, Sequence[SegmentUse]], met: Mapping[Ends, Sequence[Meet]], given: Mapping[Ends, int]
) -> set[Ends]:
    """`met` has the meets of each segment, and `given` the number of tracks where a file says it."""
    met = {ends: pairs for ends, pairs in met.items() if pairs and ends not in given}
    evidence = {
        ends: _Evidence(runs[ends], clear)
        for ends, pairs in met.items()
        if (clear := [pair for pair in pairs if is_clear(*pair)])
    }
    may_continue = {*evidence, *(ends for ends, pairs in met.items() if any(map(_is_short, pairs)))}
    double = {ends for ends, tracks in given.items() if tracks > 1}
    double.update(ends for ends, alone in evidence.items() if _shows_double([alone]))
    for adjoining in _adjoining(evidence.keys() - double):
        if _shows_double([evidence[ends] for ends in adjoining]):
            double.update(adjoining)
    double = continued(double, may_continue)
    rest = {ends: each.meets for ends, each in evidence.items() if ends not in double}
    double = continued(double.union(*_adjoining(_met_by_regular_trains(rest))), may_continue)
    return double | (_on_the_same_line(double, runs) - given.keys())


def continued(known: set[Ends], possible: Iterable[Ends]) -> set[Ends]:
    """The known segments, and those of the possible ones that join them, directly or through each other."""
    at, reached, ahead = _by_end(possible), set(known), list(known)
    while ahead:
        further = {ends for end in ahead.pop() for ends in at.pop(end, ())} - reached
        reached |= further
        ahead += further
    return reached


def _by_end(segments: Iterable[Ends]) -> dict[str, list[Ends]]:
    at = defaultdict(list)
    for ends in segments:
        for end in ends:
            at[end].append(ends)
    return at


def _adjoining(segments: Iterable[Ends]) -> Iterator[tuple[Ends, Ends]]:
    """The pairs that share an end. A junction of very many lines is no part of a stretch."""
    for there in _by_end(segments).values():
        yield from combinations(there if len(there) <= _MOST_BRANCHES else (), 2)


def _met_by_regular_trains(met: Mapping[Ends, Sequence[Meet]]) -> Iterator[Ends]:
    """An odd train meets others again and again along its way. These meets are their trains' only ones."""
    services = {ends: [_services(meet) for meet in pairs] for ends, pairs in met.items()}
    segments_of = Counter(service for pairs in services.values() for service in set().union(*pairs))
    for ends, pairs in services.items():
        if any(all(segments_of[service] == 1 for service in pair) for pair in pairs):
            yield ends


def _on_the_same_line(double: set[Ends], runs: Mapping[Ends, Sequence[SegmentUse]]) -> set[Ends]:
    """The segments that are a double line by another name, and have too few trains to show it.

    A ═══════════════╦═ station     A-station and A-yard are two segments,
                     ╚═ yard        but one line for most of their way.
    """
    used = {ends for ends, there in runs.items() if there}
    triangles = (pair for pair in _adjoining(used) if pair[0] ^ pair[1] in used)
    forks: dict[Ends, list[Ends]] = defaultdict(list)
    for one, other in triangles:
        times = [median(run.exit - run.entry for run in runs[ends]) for ends in (one ^ other, one, other)]
        if max(times[0] / _FORK_SHARE, _LEAST_LEG_S) <= min(times[1:]):
            forks[one].append(other)
            forks[other].append(one)
    found, ahead = set[Ends](), list(double)
    while ahead:
        for leg in forks.pop(ahead.pop(), ()):
            if _Evidence(runs[leg], ()).by_chance < 1:
                found.add(leg)
                ahead.append(leg)
    return found


def _services(meet: Meet) -> set[tuple[str, int]]:
    return {service_of(run.train) for run in meet}


def is_clear(first: SegmentUse, second: SegmentUse) -> bool:
    """Whether two trains meet further from both ends than inexact times could explain."""
    overlap_s = min(first.exit - second.entry, second.exit - first.entry)
    run_s = min(first.exit - first.entry, second.exit - second.entry)
    if first.interpolated or second.interpolated:
        return overlap_s > min(_INTERPOLATED_S, _INTERPOLATED_SHARE * run_s)
    return overlap_s > min(_ROUNDED_S, _ROUNDED_SHARE * run_s)


def _is_short(meet: Meet) -> bool:
    return all(run.exit - run.entry <= _SHORT_S for run in meet)


def _shows_double(stretch: Collection[_Evidence]) -> bool:
    pairs = [_services(meet) for each in stretch for meet in each.meets]
    one_train = set.intersection(*pairs)
    return len(pairs) >= (_OF_ONE if one_train else _OF_SEVERAL) * sum(each.by_chance for each in stretch)
