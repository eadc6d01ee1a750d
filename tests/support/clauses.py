"""The rules once more, as clauses over the times and tracks of trains whose routes are chosen."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations, permutations

from app.railway.checker.route_rules import is_committed
from app.railway.checker.stays import is_yard
from app.railway.occupations import planned_occupation
from app.railway.timetable import TrainPath
from tests.support.disjunctions import NEVER, Formula, Term


@dataclass
class Visit:
    """One occupation of a track. Its track is the index among the place's tracks."""

    runner: "Runner"
    occupation: int
    entry: Term
    exit: Term
    track: Term
    comes_from: str
    entered: bool
    over: bool
    entered_as_planned: list
    as_planned: list
    as_due: list


class Runner:
    """One train's unknowns. `facts` is a Journey on its route, of which only what is planned is read."""

    def __init__(self, formula, facts):
        self.facts, self.train, self.count = facts, facts.train, facts.past.count
        self.problem, self.options, self.require = facts.problem, facts.problem.options, formula.require
        past, now = facts.past.path, facts.problem.now
        self.times = [
            Term(0, past.times[event]) if event < self.count else formula.unknown(now)
            for event in range(len(facts.times))
        ]
        self.visits = [self._visit(formula, occupation) for occupation in range(len(facts.tracks))]
        diversion = self.problem.diversions.get(facts.route[-1]) if facts.diverted else None
        self.arrival = self.times[-1] + (diversion.penalty_s if diversion else 0)

    def _visit(self, formula, k):
        facts, (entry, exit_) = self.facts, self.times[k : k + 2]
        if facts.in_yard(k) or k < self.count:
            track = Term(0, self.index(k, facts.past.path.tracks[k]) if k < self.count else 0)
        else:
            track = formula.unknown(0)
        begins = kept = due = NEVER
        if planned_occupation(facts.events, k) is not None:
            begins = entry.equals(facts.planned_times[k]) + track.equals(
                self.index(k, facts.planned_tracks[k])
            )
            kept = begins + exit_.equals(facts.planned_times[k + 1])
        if facts.due:
            due = entry.equals(facts.due.times[k]) + exit_.equals(facts.due.times[k + 1])
            due += track.equals(self.index(k, facts.due.tracks[k]))
        entered, over = k < self.count, k + 1 < self.count
        return Visit(self, k, entry, exit_, track, facts.route[k // 2], entered, over, begins, kept, due)

    def index(self, k, track):
        return 0 if self.facts.in_yard(k) else [known.id for known in self.facts.place(k).tracks].index(track)

    def path(self, values):
        facts = self.facts
        tracks = [
            facts.planned_tracks[k]
            if facts.in_yard(k)
            else facts.place(k).tracks[visit.track.value(values)].id
            for k, visit in enumerate(self.visits)
        ]
        return TrainPath(self.facts.route, tuple(time.value(values) for time in self.times), tuple(tracks))

    def state_rules(self):
        for event in range(self.count, len(self.times)):
            self._event(event)
        self._ends()
        for visit in self.visits:
            if not visit.over:
                self._duration(visit)
                self._blockages(visit)
                if visit.occupation % 2:
                    self._holding(visit)
            if not visit.entered and not self.facts.in_yard(visit.occupation):
                self._tracks(visit)

    def _event(self, event):
        facts, time, planned = self.facts, self.times[event], self.facts.planned_times[event]
        if facts.due:
            due = facts.due.times[event]
            self.require(
                (time >= due) + (time <= max(due, planned + (self.options.max_passenger_delay_s or 0)))
            )
        if event == len(self.times) - 1:
            self.require(self.arrival >= self.train.planned.times[-1])
        elif planned is not None and (event == 0 or not facts.interrupted):
            self.require(time >= planned)
        end = self.problem.recovery_end
        if end is not None and not facts.interrupted and planned is not None and planned >= end:
            self.require(time.equals(facts.due.times[event] if facts.due else planned))

    def _ends(self):
        facts, end, window_s = self.facts, self.problem.recovery_end, self.options.arrival_window_s
        if facts.interrupted and window_s is not None:
            self.require(self.arrival <= self.problem.interrupted[facts.id] + window_s)
        if end is not None and not facts.interrupted and not is_committed(facts):
            for event, time in enumerate(self.train.planned.times):
                if time >= end and event not in facts.events:
                    self.require(NEVER)
        if self.train.kind == "freight" and facts.id not in self.options.admit:
            for closure in self.problem.closures:
                if closure.arrivals and facts.route[-1] == closure.yard and self.count < len(self.times):
                    self.require(self.times[-1] < closure.start, self.times[-1] >= closure.end)
                if closure.departures and facts.route[0] == closure.yard and self.count == 0:
                    self.require(self.times[0] < closure.start, self.times[0] >= closure.end)

    def _duration(self, visit):
        k, facts = visit.occupation, self.facts
        self.require(visit.exit >= visit.entry + facts.minimums[k])
        if k % 2:
            return
        if self.options.max_line_wait_s is not None and not visit.entered:
            longest = facts.planned_s[k] + self.options.max_line_wait_s
            self.require(visit.exit <= visit.entry + longest, visit.as_due)
        costs = [
            (self.visits[dwell], cost)
            for dwell, cost in ((k - 1, self.train.start_s), (k + 1, self.train.brake_s))
            if cost and 0 < dwell < len(self.visits) and not facts.stops[(dwell + 1) // 2]
        ]
        for stops in (*combinations(costs, 1), *combinations(costs, 2)):
            passes = [dwell.exit <= dwell.entry + facts.planned_s[dwell.occupation] for dwell, _ in stops]
            least = facts.minimums[k] + sum(cost for _, cost in stops)
            self.require(*passes, visit.exit >= visit.entry + least, visit.as_due)

    def _fits(self, track):
        return track.length_m is None or self.train.length_m is None or self.train.length_m <= track.length_m

    def _holding(self, visit):
        k, facts, place = visit.occupation, self.facts, self.facts.place(visit.occupation)
        ways = [visit.exit <= visit.entry + facts.planned_s[k], visit.as_due]
        if visit.entered:
            ways.append(visit.exit <= max(self.problem.now, facts.planned_times[k + 1] or 0))
        if is_yard(place):
            if all(closure.yard != place.id for closure in self.problem.closures):
                return
        else:
            ways += [
                visit.track.equals(index)
                for index, track in enumerate(place.tracks)
                if track.hold and self._fits(track) and track.hold_toward in (None, facts.route[k // 2 + 2])
            ]
        self.require(*ways)

    def _tracks(self, visit):
        k, facts, place = visit.occupation, self.facts, self.facts.place(visit.occupation)
        planned = next((track for track in place.tracks if track.id == facts.planned_tracks[k]), None)

        def allowed(track):
            if track is planned or (facts.due and not self.options.retrack_passenger):
                return track is planned
            if k % 2 == 0:
                return track.direction in (
                    "both",
                    "forward" if place.from_ == visit.comes_from else "backward",
                )
            platform = track.platform or not (facts.due and planned.platform)
            suits = not facts.stops[(k + 1) // 2] or (self._fits(track) and platform)
            return self.train.kind in track.kinds and suits

        self.require(
            *(visit.track.equals(index) for index, track in enumerate(place.tracks) if allowed(track))
        )

    def _blockages(self, visit):
        k = visit.occupation
        for blocked in self.problem.blockages:
            here = (blocked.on_segment, blocked.place) == (k % 2 == 0, self.facts.place(k).id)
            if here and not (visit.entered and blocked.start <= self.problem.now):
                index = self.index(k, blocked.track)
                before = (visit.entry < blocked.start) + (visit.exit <= blocked.start)
                self.require(visit.track < index, visit.track > index, before, visit.entry >= blocked.end)


def state_rules(problem, journeys):
    """The formula that a plan on these journeys' routes satisfies exactly if it is valid; and its runners."""
    formula = Formula()
    runners = [Runner(formula, journey) for journey in journeys]
    at = defaultdict(list)
    for runner in runners:
        runner.state_rules()
        for visit in runner.visits:
            if not is_yard(place := runner.facts.place(visit.occupation)):
                at[visit.occupation % 2, place.id].append(visit)
    for visits in at.values():
        _separation(formula, visits)
    for closure in problem.closures:
        _arrival_gap(formula, closure, runners)
    for diversion in problem.options.diversions:
        there = [one for one in journeys if one.diverted and one.route[-1] == diversion.yard]
        too_many = diversion.max_trains is not None and len(there) > diversion.max_trains
        if too_many and not all(one.past.arrived for one in there):
            formula.require(NEVER)
    return formula, runners


def _separation(formula, visits):
    place, on_line = visits[0].runner.facts.place(visits[0].occupation), visits[0].occupation % 2 == 0
    headway, blocks = place.headway_s, place.blocks if on_line else 1

    def absent(visit, other):
        elsewhere = [visit.track < other.track, visit.track > other.track]
        return [*elsewhere, visit.entry >= other.exit + headway, visit.entry < other.entry]

    def waived(group):
        return [atom for one in group for atom in one.as_planned], [a for one in group for a in one.as_due]

    for visit, other in permutations(visits, 2):
        if visit.runner is other.runner:
            continue
        if visit.entered and other.entered:
            _leave_in_order(formula, visit, other, headway, absent(visit, other), on_line)
        elif not visit.entered:
            behind = (visit.entry >= other.entry + headway) + (visit.exit >= other.exit + headway)
            may_follow = blocks > 1 and visit.comes_from == other.comes_from
            formula.require(*absent(visit, other), behind if may_follow else NEVER, *waived([visit, other]))
    # On one block the pairs above say it all, unless a late passenger train brings a second kind of waiver.
    late = any(one.runner.facts.due not in (None, one.runner.train.planned) for one in visits)
    for visit in (one for one in visits if not one.entered):
        others = [other for other in visits if other.runner is not visit.runner]
        for size in range(max(blocks, 2), len(others) + 1 if late else blocks + 1):
            for group in combinations(others, size):
                if len({other.runner for other in group}) >= blocks:
                    gone = [way for other in group for way in absent(visit, other)]
                    formula.require(*gone, *waived([visit, *group]))


def _leave_in_order(formula, visit, other, headway, absent, on_line):
    """Both were entered before now, so all but their exits is known."""

    def known(atoms):
        return all(atom.by <= 0 for atom in atoms)

    if known(visit.entered_as_planned) and known(other.entered_as_planned):
        ours, theirs = (one.runner.facts.planned_times[one.occupation + 1] for one in (visit, other))
    elif on_line and visit.comes_from == other.comes_from:
        ours, theirs = visit.entry.offset, other.entry.offset
    else:
        return
    first, second = (visit, other) if ours < theirs else (other, visit)
    apart = min(headway, abs(ours - theirs))
    dues = [one.runner.facts.due.times[one.occupation + 1] for one in (first, second) if one.runner.facts.due]
    if apart and not second.over and not (len(dues) == 2 and dues[1] < dues[0] + apart):
        formula.require(*absent, second.exit >= first.exit + apart)


def _arrival_gap(formula, closure, runners):
    def as_planned(runner):
        return NEVER if runner.facts.diverted else runner.times[-1].equals(runner.train.planned.times[-1])

    ending = [one for one in runners if one.train.kind == "freight" and one.facts.route[-1] == closure.yard]
    for one, other in combinations(ending if closure.arrival_gap_s else (), 2):
        if not (one.facts.past.arrived and other.facts.past.arrived):
            ours, theirs, gap = one.times[-1], other.times[-1], closure.arrival_gap_s
            apart = ours >= theirs + gap, theirs >= ours + gap
            formula.require(
                ours < closure.end, theirs < closure.end, *apart, as_planned(one) + as_planned(other)
            )
