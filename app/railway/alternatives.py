"""An alternative in words: what to do, and what that costs."""

from collections.abc import Iterator, Sequence

from app.railway.decisions import decision_words
from app.railway.options import Decision
from app.railway.orders.build import itineraries_of
from app.railway.orders.itinerary import Itinerary
from app.railway.orders.warnings import line_blocked
from app.railway.problem import Problem
from app.railway.result import Alternative, AlternativeCode, CheckedPlan
from app.railway.wording import Wording, duration, listed


def describe_alternative(code: AlternativeCode, asked: Problem, plan: CheckedPlan) -> Alternative:
    """`plan` is for the problem that was `asked`, under other options."""
    words = Wording(asked.timetable, asked.now)
    itineraries = itineraries_of(plan.problem, plan.paths)
    exceptions = _Exceptions(asked, plan, itineraries, words)
    before, after = asked.options, plan.problem.options
    changed = {name for name, value in after if value != getattr(before, name)}
    options = after.model_dump(mode="json", include=changed)
    if "decisions" in changed:
        options["decisions"] = [it.model_dump(mode="json", exclude_none=True) for it in after.decisions]
    if before.engine == "milp" and changed & {"decisions", "scope"}:
        options["engine"] = "auto"
    trains = exceptions.trains()
    steps = list(exceptions.sentences()) or [_limit_on_the_line(plan)]
    return Alternative(
        code=code,
        message=" ".join([*steps, _cost(plan, itineraries, trains)]),
        trains=trains,
        options=options,
        metrics=plan.metrics,
        warnings=tuple(line_blocked(itineraries, words)),
    )


class _Exceptions:
    """How a plan's options depart from those that were asked for."""

    def __init__(
        self, asked: Problem, plan: CheckedPlan, itineraries: Sequence[Itinerary], words: Wording
    ) -> None:
        self._asked = asked
        self._plan = plan
        self._words = words
        self._itineraries = {it.train.id: it for it in itineraries}
        before, after = asked.options, plan.problem.options
        self._admitted = [train for train in after.admit if train not in before.admit]
        self._decided = [it for it in after.decisions if it not in before.decisions]
        self._withdrawn = [it for it in before.decisions if it not in after.decisions]
        levers = ("retrack_passenger", "max_passenger_delay_s")
        eased = any(getattr(before, name) != getattr(after, name) for name in levers)
        moved = (it for it in itineraries if it.train.kind == "passenger" and it.path != it.forecast)
        self._passenger = list(moved) if eased else []

    def trains(self) -> tuple[str, ...]:
        named = (it.train for it in (*self._decided, *self._withdrawn) if it.train)
        return tuple(dict.fromkeys([*self._admitted, *named, *(it.train.id for it in self._passenger)]))

    def sentences(self) -> Iterator[str]:
        yield from self._admissions()
        yield from (self._decision(it) for it in self._decided if it.code != "manual")
        yield from self._passenger_changes()
        yield from self._limits()
        for decision in self._withdrawn:
            decided = decision_words(decision, self._asked.timetable, self._words)
            yield f"Withdraw the decision that {decided}."
        if manual := [it.train for it in self._decided if it.code == "manual" and it.train]:
            yield f"See to {listed(manual)} yourself, outside the plan."

    def _admissions(self) -> Iterator[str]:
        problem = self._plan.problem
        by_yard: dict[tuple[bool, str], list[str]] = {}
        for train in self._admitted:
            path = problem.path(self._plan.paths, train)
            leaves = any(it.bars(path.route[0], path.times[0], arriving=False) for it in problem.closures)
            by_yard.setdefault((leaves, path.route[0 if leaves else -1]), []).append(train)
        for (leaves, yard), trains in by_yard.items():
            step = f"Let {listed(trains)} leave" if leaves else f"Take {listed(trains)} into"
            yield f"{step} {self._words.name(yard)} although it is closed."

    def _decision(self, decision: Decision) -> str:
        train, words = decision.train or "", self._words
        itinerary = self._itineraries.get(train)
        if decision.yard is not None:
            arrival = words.clock(self._plan.problem.path(self._plan.paths, train).times[-1])
            return f"Divert {train} to {words.name(decision.yard)}, which it reaches at {arrival}."
        waits = [wait for wait in itinerary.waits.values() if wait.on_line] if itinerary else []
        longest = max(waits, key=lambda wait: wait.length_s, default=None)
        if longest is None or longest.occupation is None:
            return f"Let {train} wait on the open line."
        where = words.where(longest.occupation)
        return f"Let {train} stand on the open line {where} for {duration(longest.length_s)}."

    def _passenger_changes(self) -> Iterator[str]:
        retracked = [it.train.id for it in self._passenger if it.path.tracks != it.forecast.tracks]
        held = {
            it.train.id: max(it.behind_s(event) or 0 for event in range(len(it.path.times)))
            for it in self._passenger
            if it.path.times != it.forecast.times
        }
        if retracked:
            yield f"Send {_passenger_trains(retracked)} over other tracks."
        if held:
            yield f"Delay {_passenger_trains(list(held))} by up to {duration(max(held.values()))}."

    def _limits(self) -> Iterator[str]:
        before, after = self._asked.options, self._plan.problem.options
        for name, what in (("recovery_s", "other trains to recover"), ("arrival_window_s", "the arrivals")):
            if (allowed_s := getattr(after, name)) != (asked_s := getattr(before, name)):
                allowed = "any time" if allowed_s is None else duration(allowed_s)
                yield f"Allow {allowed} after the reopening for {what}, not {duration(asked_s)}."
        if after.scope != before.scope:
            yield "Leave the conflicts that the closure does not cause to the ordinary dispatchers."


def _passenger_trains(trains: Sequence[str]) -> str:
    return f"passenger train{'s' if len(trains) > 1 else ''} {listed(trains)}"


def _limit_on_the_line(plan: CheckedPlan) -> str:
    wait_s = plan.problem.options.max_line_wait_s
    return "Plan again." if wait_s is None else f"Let no train wait over {duration(wait_s)} on the open line."


def _cost(plan: CheckedPlan, itineraries: Sequence[Itinerary], excepted: Sequence[str]) -> str:
    """What the plan does to the trains that are neither excepted nor waiting for the yard in any case."""
    interrupted = plan.problem.interrupted
    delays = {
        it.train.id: min(it.behind_s(last) or 0, it.delay_s(last) or 0)
        for it in itineraries
        for last in [len(it.path.times) - 1]
        if it.train.id not in excepted and it.train.id not in interrupted and not it.diverted
    }
    delayed = {train: delay_s for train, delay_s in delays.items() if delay_s > 0}
    waiting = sum(train not in excepted for train in interrupted)
    if not delayed:
        others = "no other train is delayed"
    elif len(delayed) == 1:
        others = f"{next(iter(delayed))} is delayed by {duration(sum(delayed.values()))}"
    else:
        others = f"{len(delayed)} other trains are delayed, by {duration(sum(delayed.values()))} in all"
    queue = "the one that waits" if waiting == 1 else f"the {waiting} that wait"
    joint = "besides" if delayed else "apart from"
    return f"Then {others}, {joint} {queue} for the yard." if waiting else f"Then {others}."
