"""Saying where the stuck trains are, and what traps them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from app.engine.arrays import CompiledProblem, compile_problem
from app.engine.budget import Budget
from app.engine.diagnosis.conflict_sets import Trial, attempt, quick_explain
from app.engine.kernel.records import NEVER
from app.railway.clock import spoken, to_time
from app.railway.decisions import RESTRICTING, decision_words
from app.railway.network import Segment
from app.railway.notice import Notice
from app.railway.wording import Wording, listed

# Trains whose claim on the route is spelt out. The rest are only listed, to keep the sentence readable.
MOST_RIVALS = 8


class StuckTrain:
    """One train of a set that has no plan together."""

    def __init__(self, compiled: CompiledProblem, train: int, conflict: Sequence[int]) -> None:
        self._compiled = compiled
        self._instance = compiled.instance
        self._problem = compiled.problem
        self._id = compiled.train_id(train)
        self._others = [other for other in conflict if other != train]
        routing_index = self._instance.trains["first_routing"][train]
        self._route = compiled.routings[routing_index].route
        routing = self._instance.routings[routing_index]
        self._first = int(routing["first"])
        self._start = int(routing["start"])
        self._last = int(routing["last"])
        self._freight = bool(self._instance.trains["freight"][train])

    def notice(self) -> Notice:
        """Where the train is, where it could wait, and which trains are in its way."""
        steps = self._instance.steps
        under_way = bool(steps["entered"][self._start])
        place = self._compiled.places.all[steps["place"][self._start]] if under_way else None
        track = self._problem.past[self._id].path.tracks[self._start - self._first] if under_way else None
        whereabouts = f"is {self._where(self._start)}" if under_way else f"has not left {self._name(0)}"
        if self._problem.options.notice_s:
            soonest = spoken(self._problem.fixed_until, self._problem.timetable.zone, self._problem.now)
            whereabouts += f" at {soonest}, when an order can first reach it," if under_way else ""
        sidings = self._sidings() if under_way and self._freight else ""
        sentence = "; ".join([f"{self._id} {whereabouts}{sidings}", *self._rivals()])
        return Notice(
            code="trapped",
            message=f"{sentence}.",
            trains=(self._id, *map(self._compiled.train_id, self._others)),
            location=None if isinstance(place, Segment) else place.id if place else self._route[0],
            segment=place.id if isinstance(place, Segment) else None,
            track=track,
            start=to_time(self._problem.now, self._problem.timetable.zone),
        )

    def _name(self, call: int) -> str:
        return self._problem.timetable.network.locations[self._route[call]].label

    def _where(self, step: int) -> str:
        call, on_line = divmod(step - self._first + 1, 2)
        name = self._name(call)
        return f"between {name} and {self._name(call + 1)}" if on_line else f"at {name}"

    def _sidings(self) -> str:
        steps = self._instance.steps
        usable = self._instance.windows["usable"]
        calls = [step for step in range(self._first + 1, self._last, 2) if steps["hold"][step]]
        ahead = [step for step in calls if step >= self._start and steps["hold"][step] & usable[step]]
        passed = [step for step in calls if step <= self._start]
        names = [self._name((step - self._first + 1) // 2) for step in ahead or passed[-1:]]
        if ahead:
            return f" and can wait only at {listed(names, 'or')}"
        if passed and passed[-1] == self._start:
            return ", which has its last siding, but it is not on one that holds it"
        return f" and has passed {names[0]}, its last siding" if passed else " and has no siding on its way"

    def _rivals(self) -> Iterator[str]:
        """Where each passenger train first needs this one's route, and who else competes for it."""
        steps = self._instance.steps
        trains = self._instance.trains
        competing = []
        mine = np.arange(self._start, self._last)
        for other in self._others[:MOST_RIVALS]:
            routing = self._instance.routings[trains["first_routing"][other]]
            theirs = np.arange(routing["start"], routing["last"])
            shared = theirs[
                np.isin(steps["place"][theirs], steps["place"][mine]) & (steps["kept"][theirs] != NEVER)
            ]
            if trains["freight"][other] or not len(shared):
                competing.append(self._compiled.train_id(other))
                continue
            step = int(mine[steps["place"][mine] == steps["place"][shared[0]]][0])
            time = max(self._problem.now, int(steps["kept"][shared[0]]))
            what = "the line" if (step - self._first) % 2 == 0 else "the track"
            when = spoken(time, self._problem.timetable.zone, self._problem.now)
            yield f"{what} {self._where(step)} is needed by {self._compiled.train_id(other)} at {when}"
        competing += map(self._compiled.train_id, self._others[MOST_RIVALS:])
        if competing:
            yield f"there is no room for it as well as {listed(competing)}"


def _eased(compiled: CompiledProblem) -> Iterator[tuple[str, str, CompiledProblem]]:
    """Each rule that a job can ease, what it asks in words, and the problem as it would be without it."""
    problem = compiled.problem
    for rule, words in compiled.easable.items():
        yield rule, words, compile_problem(problem, without=rule)
    if gap_s := max((closure.arrival_gap_s for closure in problem.closures), default=0):
        no_gaps = tuple(replace(closure, arrival_gap_s=0) for closure in problem.closures)
        eased = compile_problem(replace(problem, closures=no_gaps))
        yield "arrival_gap", f"arrivals must be {gap_s} s apart", eased


def binding_rules(
    compiled: CompiledProblem, conflict: Sequence[int], stuck: Sequence[str], budget: Budget
) -> Iterator[Notice]:
    """The rules without any one of which these trains would have a plan."""
    for rule, words, eased in () if budget.over() else _eased(compiled):
        if attempt(eased.only(conflict), budget).solution is not None:
            message = f"There would be a way for {listed(stuck)}, but {words}."
            yield Notice(code=rule, message=message, trains=tuple(stuck))
        if budget.over():
            return


def binding_decisions(compiled: CompiledProblem, conflict: Sequence[int], budget: Budget) -> Iterator[Notice]:
    """A minimal set of the decisions that leaves these trains no plan, if they would have one without any."""
    problem = compiled.problem
    decisions = problem.options.decisions
    ids = {None, *map(compiled.train_id, conflict)}
    suspects = [index for index, it in enumerate(decisions) if it.code in RESTRICTING and it.train in ids]

    def trial(kept: Sequence[int]) -> Trial:
        others = tuple(it for index, it in enumerate(decisions) if index in kept or index not in suspects)
        eased = replace(problem, options=problem.options.model_copy(update={"decisions": others}))
        return attempt(compile_problem(eased).only(conflict), budget)

    if not suspects or trial([]).impossible:
        return
    words = Wording(problem.timetable, problem.now)
    binding = quick_explain(lambda kept: not budget.over() and trial(kept).impossible, [], suspects)
    for index in binding:
        decision = decisions[index]
        others = [f"decisions[{other}]" for other in binding if other != index]
        together = f", together with {listed(others)}" if others else ""
        yield Notice(
            code="decision",
            message=f"The decision that {decision_words(decision, problem.timetable, words)} "
            f"(decisions[{index}], `{decision.code}`) leaves no plan{together}.",
            trains=(decision.train,) if decision.train else (),
            location=decision.location or decision.yard,
            track=decision.track,
        )
