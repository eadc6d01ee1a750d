"""How good a plan is."""

from collections.abc import Sequence
from itertools import repeat
from operator import gt, sub

from pydantic import Field

from app.railway.checker.train_under_check import TrainUnderCheck
from app.railway.document import Document
from app.railway.problem import Problem
from app.railway.timetable import Paths

_OTHERS = (
    "the other freight trains: those not interrupted that the plan changes, or that are planned to run "
    "between `now` and the end of the disruption"
)


class Metrics(Document):
    """A plan against the stored timetable. A diverted train's arrival counts with its penalty."""

    deviation_s: int = Field(
        description="For each train that is not interrupted, its largest lateness anywhere; summed."
    )
    transport_time_s: int = Field(description="Arrival minus departure, summed over the interrupted trains.")
    interrupted_delay_s: int = Field(
        description="Lateness at the destination, summed over the interrupted trains."
    )
    total_delay_s: int = Field(
        description="Lateness at the destination times the train's weight, summed over all trains."
    )
    line_wait_s: int = Field(
        description="Waits on the open line from `now` on, beyond planned running times and stopping costs."
    )

    interrupted_count: int = Field(description="How many trains are interrupted.")
    changed_count: int = Field(description="How many trains differ from the timetable in any way.")
    delayed_count: int = Field(description="How many trains are late at their destination.")
    diverted_count: int = Field(description="How many trains end at another yard.")
    rerouted_count: int = Field(description="How many trains take another route to their own destination.")
    cancelled_count: int = Field(0, description="How many trains a decision cancels.")
    track_change_count: int = Field(description="How many runs and calls on a planned route change track.")
    delayed_event_count: int = Field(
        description="How many arrivals and departures of freight trains are late."
    )

    max_delay_s: int = Field(description="The largest lateness of any train at its destination.")
    passenger_delay_s: int = Field(description="Lateness at the destination, summed over passenger trains.")
    freight_mean_delay_s: float = Field(
        description="Mean lateness at the destination of the interrupted and the other freight trains."
    )
    interrupted_mean_delay_s: float = Field(
        description="Mean lateness of the interrupted trains at their destination."
    )
    interrupted_mean_departure_delay_s: float = Field(
        description="Mean lateness of the interrupted trains at their origin."
    )
    interrupted_max_departure_delay_s: int = Field(
        description="The largest lateness of an interrupted train at its origin."
    )
    other_mean_delay_s: float = Field(description=f"Mean lateness at the destination of {_OTHERS}.")
    other_max_delay_s: int = Field(
        description="The largest lateness of one of the other freight trains at its destination."
    )
    other_mean_added_dwell_s: float = Field(
        description="Mean increase of the other freight trains' time at calls; negative if it falls."
    )
    other_mean_added_run_s: float = Field(
        description="Mean increase of the other freight trains' running time; negative if it falls."
    )


def measure(problem: Problem, paths: Paths) -> Metrics:
    """The metrics of a plan. It may break rules, but must hold no path that the checker calls malformed."""
    trains, paths = problem.timetable.trains, problem.without_set_aside(paths)
    differing = {train for train, path in paths.items() if path != trains[train].planned}
    journeys = [
        TrainUnderCheck(problem, trains[id_], problem.path(paths, id_))
        for id_ in differing | set(problem.interrupted)
    ]
    interrupted = [journey for journey in journeys if journey.interrupted]
    freight = [journey for journey in journeys if journey.train.kind == "freight"]
    others = [journey for journey in freight if not journey.interrupted]
    other_count = len(others) + _untouched_freight(problem, differing)
    delay = {journey.id: _delay_s(journey) for journey in journeys}
    interrupted_delay_s = sum(delay[journey.id] for journey in interrupted)
    other_delays = [delay[journey.id] for journey in others]
    late_starts = [max(0, journey.times[0] - journey.train.planned.times[0]) for journey in interrupted]
    return Metrics(
        deviation_s=sum(max(_lateness(journey)) for journey in journeys if not journey.interrupted),
        transport_time_s=sum(journey.counted_arrival - journey.times[0] for journey in interrupted),
        interrupted_delay_s=interrupted_delay_s,
        total_delay_s=sum(delay[journey.id] * journey.train.weight for journey in journeys),
        line_wait_s=sum(map(_line_wait_s, journeys)),
        interrupted_count=len(interrupted),
        changed_count=len(differing),
        delayed_count=sum(late > 0 for late in delay.values()),
        diverted_count=sum(journey.diverted for journey in journeys),
        rerouted_count=sum(not one.diverted and one.route != one.train.planned.route for one in journeys),
        cancelled_count=len(problem.cancelled),
        track_change_count=sum(map(_track_changes, journeys)),
        delayed_event_count=sum(sum(map(gt, _lateness(journey), repeat(0))) for journey in freight),
        max_delay_s=max(delay.values(), default=0),
        passenger_delay_s=sum(delay[one.id] for one in journeys if one.train.kind == "passenger"),
        freight_mean_delay_s=_mean(interrupted_delay_s + sum(other_delays), len(interrupted) + other_count),
        interrupted_mean_delay_s=_mean(interrupted_delay_s, len(interrupted)),
        interrupted_mean_departure_delay_s=_mean(sum(late_starts), len(interrupted)),
        interrupted_max_departure_delay_s=max(late_starts, default=0),
        other_mean_delay_s=_mean(sum(other_delays), other_count),
        other_max_delay_s=max(other_delays, default=0),
        other_mean_added_dwell_s=_mean(sum(_added_s(one, first=1) for one in others), other_count),
        other_mean_added_run_s=_mean(sum(_added_s(one, first=0) for one in others), other_count),
    )


def _untouched_freight(problem: Problem, differing: set[str]) -> int:
    """Counted by period, so that a mean does not depend on how much of the timetable is loaded."""
    return sum(
        train.planned.times[-1] >= problem.now and train.planned.times[0] < problem.last_end
        for train in problem.timetable.trains.values()
        if train.kind == "freight" and train.id not in differing and train.id not in problem.interrupted
    )


def _delay_s(journey: TrainUnderCheck) -> int:
    return max(0, journey.counted_arrival - journey.late_after[-1])


def _lateness(journey: TrainUnderCheck) -> list[int]:
    """At each event that has a planned time."""
    if journey.route == journey.train.planned.route:
        return [*map(sub, journey.times[:-1], journey.late_after), _delay_s(journey)]
    events = zip(journey.times[:-1], journey.events, strict=False)
    return [
        *(time - journey.late_after[event] for time, event in events if event is not None),
        _delay_s(journey),
    ]


def _line_wait_s(journey: TrainUnderCheck) -> int:
    times, waited = journey.times, 0
    for run in journey.prolonged:
        if run % 2 == 0 and run + 1 >= journey.past.happened:
            unhindered = times[run] + max(journey.planned_s[run], journey.least_s(run))
            waited += max(0, times[run + 1] - max(unhindered, journey.problem.now))
    return waited


def _track_changes(journey: TrainUnderCheck) -> int:
    planned = journey.planned_tracks
    return sum(planned[k] is not None and not journey.in_yard(k) for k in journey.off_planned_track)


def _added_s(journey: TrainUnderCheck, first: int) -> int:
    """The increase in the time of every second occupation: from 0 the runs, from 1 the dwells."""

    def total(times: Sequence[int]) -> int:
        return sum(times[first + 1 :: 2]) - sum(times[first:-1:2])

    return total(journey.times) - total(journey.train.planned.times)


def _mean(total: int, count: int) -> float:
    return round(total / count, 1) if count else 0.0
