"""A job's estimates, each tied to the departure that it delays."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from app.railway.errors import Fault
from app.railway.forecast import NotBefore
from app.railway.occupations import call_of, is_arrival, planned_events
from app.railway.options import Estimate
from app.railway.timetable import Past, Timetable, Train


def estimate_faults(estimates: Sequence[Estimate], timetable: Timetable) -> Iterator[Fault]:
    """Each estimate for a place that its train is not planned to leave."""
    for index, estimate in enumerate(estimates):
        train, location = timetable.trains.get(estimate.train), estimate.location
        if train is None or location is None or location in train.planned.route[:-1]:
            continue
        route, code = train.planned.route, "estimate_off_route"
        if location == route[-1]:
            cause = "it ends there. Name the last location that it leaves, or none."
        elif location in timetable.network.locations:
            cause = f"that is not on its route from {route[0]!r} to {route[-1]!r}."
        else:
            code, cause = "unknown_location", f"there is no such location.{timetable.network.hint(location)}"
        yield Fault(
            code=code,
            message=f"The estimate for train {train.id!r} at {location!r}: {cause}",
            field=f"estimates[{index}].location",
            train=train.id,
            location=location,
        )


def read_estimates(
    estimates: Sequence[Estimate], timetable: Timetable, pasts: Mapping[str, Past], reported: Collection[str]
) -> tuple[dict[str, NotBefore], tuple[Estimate, ...]]:
    """The earliest departures by train; and the estimates that came too late, as the train has left."""
    not_before: dict[str, dict[int, int]] = defaultdict(dict)
    outdated = []
    for estimate in estimates:
        train = timetable.trains[estimate.train]
        event = _departure(estimate, train, pasts[train.id], train.id in reported)
        if event is None:
            outdated.append(estimate)
            continue
        time = train.planned.times[event] + estimate.delay_s
        not_before[train.id][event] = max(time, not_before[train.id].get(event, time))
    return dict(not_before), tuple(outdated)


def _departure(estimate: Estimate, train: Train, past: Past, reported: bool) -> int | None:
    """The planned event that an estimate is about, unless the train is known to be beyond it."""
    planned = train.planned.route
    events = planned_events(planned, planned if past.is_on(planned) else past.path.route)

    def departures(among: Sequence[int | None]) -> list[int]:
        leaving = (event for event in among if event is not None and not is_arrival(event))
        return [event for event in leaving if estimate.location in (None, planned[call_of(event)])]

    if ahead := departures(events[past.count :]):
        return ahead[0]
    # Without a report, only the clock says that the train has left, and the estimate knows better.
    behind = [] if reported or estimate.location is None else departures(events)
    return behind[-1] if behind else None
