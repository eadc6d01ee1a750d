"""The warning that a plan leans on tracks that no file gave."""

from collections.abc import Iterator, Sequence

from app.railway.network import Location, Place
from app.railway.notice import Notice
from app.railway.orders.itinerary import Itinerary
from app.railway.wording import listed


def inferred_layout(itineraries: Sequence[Itinerary]) -> Iterator[Notice]:
    """One notice for all the inferred places where the plan holds a train, or changes times or tracks."""
    holding: dict[str, str] = {}
    others: dict[tuple[bool, str], None] = {}
    trains: dict[str, None] = {}
    for itinerary in itineraries:
        for position, place in _changed_places(itinerary):
            trains[itinerary.train.id] = None
            if isinstance(place, Location) and position in itinerary.waits:
                holding[place.id] = place.label
            else:
                others[isinstance(place, Location), place.id] = None
    if not trains:
        return
    stations = sum(is_location and id_ not in holding for is_location, id_ in others)
    sections = sum(not is_location for is_location, _ in others)
    counts = [f"{n} {noun}{'s' * (n > 1)}" for n, noun in ((stations, "station"), (sections, "section")) if n]
    uses = [f"holds trains at {listed(list(holding.values()))}"] if holding else []
    uses += [f"changes times or tracks at {listed(counts)}"] if counts else []
    message = (
        f"The plan leans on a layout that is only inferred from the trains: it {', and '.join(uses)}. "
        "Check those tracks, or import a table of stations and one of sections beside the timetable."
    )
    yield Notice(
        code="inferred_layout", message=message, trains=tuple(trains), location=next(iter(holding), None)
    )


def _changed_places(itinerary: Itinerary) -> Iterator[tuple[int, Place]]:
    """Each inferred place ahead that the train does not use as forecast, after its position."""
    for it in itinerary.occupations(itinerary.first_event - 1):
        position = it.position
        if it.place.inferred and (
            itinerary.behind_s(position + 1) != 0 or it.track != itinerary.planned_track(position)
        ):
            yield position, it.place
