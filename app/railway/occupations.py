"""What "planned" means for a train that takes another route."""

from collections.abc import Sequence


def shared_start(planned: Sequence[str], route: Sequence[str]) -> int:
    """How many calls two routes share before they part."""
    for call, (ours, theirs) in enumerate(zip(planned, route, strict=False)):
        if ours != theirs:
            return call
    return min(len(planned), len(route))


def planned_events(planned: Sequence[str], route: Sequence[str]) -> Sequence[int | None]:
    """For each event of `route`, the same event of the planned route, or None where there is none.

    The calls before the routes part are the planned ones, and so are those after they last join.
    """
    count, planned_count = 2 * len(route) - 2, 2 * len(planned) - 2
    if route == planned:
        return range(count)
    head = shared_start(planned, route)
    tail = min(shared_start(planned[::-1], route[::-1]), min(len(planned), len(route)) - head)
    events: list[int | None] = [None] * count
    for event in range(min(2 * head - 1, count, planned_count)):
        events[event] = event
    for back in range(1, 2 * tail):
        events[count - back] = planned_count - back
    return events


def planned_occupation(events: Sequence[int | None], occupation: int) -> int | None:
    """The planned occupation that this one is, given the route's `planned_events`; None off the route."""
    entry = events[occupation]
    return entry if entry is not None and events[occupation + 1] == entry + 1 else None
