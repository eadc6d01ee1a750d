"""The rules once more, as clauses over the times and tracks of trains whose routes are chosen.

They read the statement of the problem, and use nothing of the checker or the engines.
"""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations, permutations

from app.railway.network import is_yard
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
    # Each of these is the atoms that earn it, or NEVER.
    as_planned: list
    as_passenger: list
    left_alone: list
    may_last: list


class Runner:
    """One train's unknowns, on the route that `facts` describes."""

    def __init__(self, formula, facts):
        self.facts, self.train, self.count = facts, facts.train, facts.past.count
        self.problem, self.options, self.require = facts.problem, facts.problem.options, formula.require
        self.times = [
            Term(0, facts.past.path.times[event])
            if event < self.count
            else formula.unknown(self.problem.fixed_until)
            for event in range(len(facts.events))
        ]
        self.visits = [self._visit(formula, occupation) for occupation in range(len(facts.events) - 1)]
        diversion = self.problem.diversions.get(facts.route[-1]) if facts.diverted else None
        self.arrival = self.times[-1] + (diversion.penalty_s if diversion else 0)

    def _visit(self, formula, k):
        facts, (entry, exit_) = self.facts, self.times[k : k + 2]
        if facts.in_yard(k) or k < self.count:
            track = Term(0, self.index(k, facts.past.path.tracks[k]) if k < self.count else 0)
        else:
            track = formula.unknown(0)
        begins = planned = forecast = NEVER
        if (own := facts.same[k]) is not None:
            begins = entry.equals(facts.planned_times[k]) + track.equals(
                self.index(k, facts.planned_tracks[k])
            )
            planned = begins + exit_.equals(facts.planned_times[k + 1])
            if facts.forecast:
                forecast = entry.equals(facts.forecast.times[own]) + exit_.equals(
                    facts.forecast.times[own + 1]
                )
                forecast += track.equals(self.index(k, facts.forecast.tracks[own]))
        left_alone = forecast if self.problem.closure_scope and not facts.under_orders(k) else NEVER
        return Visit(
            runner=self,
            occupation=k,
            entry=entry,
            exit=exit_,
            track=track,
            comes_from=facts.route[k // 2],
            entered=k < self.count,
            over=k + 1 < self.count,
            entered_as_planned=begins,
            as_planned=planned + (forecast if facts.keeps_to_forecast else []),
            as_passenger=forecast if facts.has_passenger_waiver(k) else NEVER,
            left_alone=left_alone,
            may_last=forecast if facts.passenger else left_alone,
        )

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
        if not self.facts.past.arrived:
            self._decisions()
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
        if planned is None:
            return
        expected, last = facts.expected(event), event == len(self.times) - 1
        if facts.passenger:
            allowance = self.options.max_passenger_delay_s
            self.require(
                (time >= expected) + (time <= (max(expected, planned + allowance) if allowance else expected))
            )
        if not facts.diverted if last else event == 0 or not facts.interrupted:
            self.require(time >= min(planned, expected))
        self.require(time >= facts.estimate(event))
        end = self.problem.recovery_end
        if end is not None and not facts.interrupted and planned >= end:
            self.require(time.equals(expected if facts.keeps_to_forecast else planned))

    def _ends(self):
        facts, end, window_s = self.facts, self.problem.recovery_end, self.options.arrival_window_s
        if facts.interrupted and window_s is not None:
            self.require(self.arrival <= self.problem.interrupted[facts.id] + window_s)
        if end is not None and not facts.interrupted and not facts.committed:
            for event, time in enumerate(self.train.planned.times):
                if time >= end and event not in facts.events:
                    self.require(NEVER)
        if self.train.kind == "freight" and not facts.admitted:
            for closure in self.problem.closures:
                ends_there = facts.route[-1] in closure.locations and self.count < len(self.times)
                if closure.arrivals and ends_there and not self.may_be_taken(closure):
                    self.require(self.times[-1] < closure.start, self.times[-1] >= closure.end)
                if closure.departures and facts.route[0] in closure.locations and self.count == 0:
                    self.require(self.times[0] < closure.start, self.times[0] >= closure.end)

    def may_be_taken(self, closure):
        return closure.takes_trains and self.facts.interrupted and not self.facts.diverted

    def _decisions(self):
        facts, fixed_until = self.facts, self.problem.fixed_until
        for hold, leaving in facts.holds():
            if leaving is None:
                self.require(NEVER)
                continue
            self.require(self.times[leaving] >= hold.until)
            if leaving > self.count and hold.stands and hold.until > fixed_until:
                self.require(self.times[leaving - 1] < hold.until)
            if leaving > self.count and hold.track:
                self.require(self.visits[leaving - 1].track.equals(self.index(leaving - 1, hold.track)))
        if self.count == 0 and any(it.location == facts.route[0] for it in facts.decisions("no_hold")):
            self.require(self.times[0] <= max(facts.expected(0), fixed_until))
        for decision in facts.decisions("arrive_by"):
            self.require(self.times[-1] <= int(decision.time.timestamp()))
        if any(decision.yard != facts.route[-1] for decision in facts.decisions("divert")):
            self.require(NEVER)

    def _duration(self, visit):
        k, facts = visit.occupation, self.facts
        self.require(visit.exit >= visit.entry + facts.minimums[k])
        if k % 2:
            return
        if (wait_s := self.options.max_line_wait_s) is not None and not facts.decisions("wait_on_line"):
            from_now = max(self.problem.now + wait_s, self.problem.fixed_until) if visit.entered else 0
            longest = facts.planned_s[k] + wait_s
            self.require(visit.exit <= visit.entry + longest, visit.exit <= from_now, visit.may_last)
        costs = [
            (self.visits[dwell], cost)
            for dwell, cost in ((k - 1, self.train.start_s), (k + 1, self.train.brake_s))
            if cost and 0 < dwell < len(self.visits) and not facts.stops[(dwell + 1) // 2]
        ]
        for stops in (*combinations(costs, 1), *combinations(costs, 2)):
            passes = [dwell.exit <= dwell.entry + facts.planned_s[dwell.occupation] for dwell, _ in stops]
            least = facts.minimums[k] + sum(cost for _, cost in stops)
            self.require(*passes, visit.exit >= visit.entry + least, visit.may_last)

    def _fits(self, track):
        return track.length_m is None or self.train.length_m is None or self.train.length_m <= track.length_m

    def _holding(self, visit):
        k, facts, place = visit.occupation, self.facts, self.facts.place(visit.occupation)
        ways = [visit.exit <= visit.entry + facts.planned_s[k], visit.may_last]
        if visit.entered:
            grace = max(self.problem.fixed_until, facts.planned_times[k + 1] or 0, facts.estimate(k + 1))
            ways.append(visit.exit <= grace)
        elif facts.same[k] is not None:
            ways.append(
                (visit.exit <= facts.estimate(k + 1))
                + visit.track.equals(self.index(k, facts.planned_tracks[k]))
            )
        closures = [closure for closure in self.problem.closures if place.id in closure.locations]
        named = [hold.track for hold, leaving in facts.holds() if leaving == k + 1]

        def is_siding(track):
            return track.hold and track.hold_toward in (None, facts.route[k // 2 + 2])

        if any(it.location in (None, place.id) for it in facts.decisions("no_hold")):
            pass
        elif is_yard(place):
            if not closures:
                return
        else:
            ways += [
                visit.track.equals(index)
                for index, track in enumerate(place.tracks)
                if track.id in named or (is_siding(track) and not any(closure.parts for closure in closures))
                if self._fits(track) and facts.is_equipped(track)
            ]
        self.require(*ways)

    def _tracks(self, visit):
        k, facts, place = visit.occupation, self.facts, self.facts.place(visit.occupation)
        planned = next((track for track in place.tracks if track.id == facts.planned_tracks[k]), None)

        def allowed(track):
            if track is planned or (facts.passenger and not self.options.retrack_passenger):
                return track is planned
            if not facts.is_equipped(track):
                return False
            if k % 2 == 0:
                return track.direction in (
                    "both",
                    "forward" if place.from_ == visit.comes_from else "backward",
                )
            platform = track.platform or not (facts.passenger and planned.platform)
            suits = not facts.stops[(k + 1) // 2] or (self._fits(track) and platform)
            return self.train.kind in track.kinds and suits

        self.require(
            *(visit.track.equals(index) for index, track in enumerate(place.tracks) if allowed(track))
        )

    def _blockages(self, visit):
        k = visit.occupation
        for blocked in self.problem.blockages:
            here = (blocked.on_segment, blocked.place) == (k % 2 == 0, self.facts.place(k).id)
            if here and not (visit.entered and blocked.start <= self.problem.fixed_until):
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
        _takes_trains(formula, closure, runners)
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
        marks = "as_planned", "as_passenger", "left_alone"
        return [[atom for one in group for atom in getattr(one, mark)] for mark in marks]

    for visit, other in permutations(visits, 2):
        if visit.runner is other.runner:
            continue
        if visit.entered and other.entered:
            _leave_in_order(formula, visit, other, headway, absent(visit, other), on_line)
        elif not visit.entered:
            behind = (visit.entry >= other.entry + headway) + (visit.exit >= other.exit + headway)
            may_follow = blocks > 1 and visit.comes_from == other.comes_from
            formula.require(*absent(visit, other), behind if may_follow else NEVER, *waived([visit, other]))
    # On one block the pairs above say it all, unless a train off its plan brings a second kind of waiver.
    late = any(one.runner.facts.keeps_to_forecast and one.runner.facts.is_off_plan for one in visits)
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
    dues = [
        one.runner.facts.expected(one.occupation + 1)
        for one in (first, second)
        if one.runner.facts.has_passenger_waiver(one.occupation)
    ]
    if apart and not second.over and not (len(dues) == 2 and dues[1] < dues[0] + apart):
        formula.require(*absent, second.exit >= first.exit + apart, first.left_alone + second.left_alone)


def _arrival_gap(formula, closure, runners):
    def as_forecast(runner):
        facts = runner.facts
        return (
            runner.times[-1].equals(facts.forecast.times[-1])
            if facts.forecast and not facts.diverted
            else NEVER
        )

    def as_planned(runner):
        on_time = NEVER if runner.facts.diverted else runner.times[-1].equals(runner.train.planned.times[-1])
        return on_time + (as_forecast(runner) if runner.facts.keeps_to_forecast else [])

    def left_alone(runner):
        return (
            as_forecast(runner)
            if runner.problem.closure_scope and runner.facts.first_order is None
            else NEVER
        )

    ending = [
        one for one in runners if one.train.kind == "freight" and one.facts.route[-1] in closure.locations
    ]
    for one, other in combinations(ending if closure.arrival_gap_s else (), 2):
        if one.count < len(one.times) or other.count < len(other.times):
            ours, theirs, gap = one.times[-1], other.times[-1], closure.arrival_gap_s
            apart = ours >= theirs + gap, theirs >= ours + gap
            waived = as_planned(one) + as_planned(other), left_alone(one) + left_alone(other)
            formula.require(ours < closure.end, theirs < closure.end, *apart, *waived)


def _takes_trains(formula, closure, runners):
    ending = [
        one
        for one in runners
        if one.train.kind == "freight" and one.facts.route[-1] in closure.locations and not one.facts.admitted
    ]
    came = [
        one
        for one in ending
        if one.facts.past.arrived and closure.start <= one.times[-1].offset < closure.end
    ]
    waiting = [one for one in ending if one.may_be_taken(closure)]
    for group in combinations(waiting, max(0, closure.takes_trains - len(came)) + 1):
        formula.require(
            *(way for one in group for way in (one.times[-1] < closure.start, one.times[-1] >= closure.end))
        )
