"""The freight yards that trains run through, known by their names and by their traffic."""

import re
from collections import Counter
from collections.abc import Iterator

from app.formats.draft import DAY_S, ImportDraft
from app.formats.layout_tables import ListedTracks
from app.railway.network import Location

# As Finnish, Swedish, Norwegian, German and English name them.
_MARSHALLING = re.compile(
    r"(^|[\W_])(lajittelu|rangerbangård|skiftestasjon|rangierbahnhof|rbf|marshalling yard)$", re.IGNORECASE
)
_GOODS = re.compile(
    r"(^|[\W_])(tavara|ratapiha|(gods)?bangård|godsterminal|güterbahnhof|gbf|yard)$", re.IGNORECASE
)
# Freight trains that start or end there in a day: at a large yard, and at the least for a goods station.
_MANY, _SOME = 10, 3
# A yard has no platforms, but a light engine or a track machine may stop there.
_STOPS_FOR_EACH_END = 0.1


def find_yards(draft: ImportDraft) -> dict[str, str]:
    """Each yard that no file calls a yard or a station, with the reason for taking it as one."""
    ends, passenger_calls, passenger_stops = Counter[str](), Counter[str](), Counter[str]()
    for train in draft.trains:
        if train.kind == "freight":
            ends.update((train.calls[0].location, train.calls[-1].location))
            continue
        between = train.calls[1:-1]
        passenger_calls.update([call.location for call in train.calls])
        passenger_stops.update(
            [c.location for c in between if c.stops or (c.stops is None and c.arrival != c.departure)]
        )
    starts = [train.calls[0].departure or 0 for train in draft.trains]
    days = max(round((max(starts, default=0) - min(starts, default=0)) / DAY_S), 1)
    found = {}
    for location in _undecided(draft, ends):
        id_ = location.id
        a_day, passengers = ends[id_] / days, passenger_calls[id_] / days
        if _MARSHALLING.search(location.label):
            found[id_] = "its name says so"
        elif passenger_stops[id_] > _STOPS_FOR_EACH_END * ends[id_]:
            continue
        elif _GOODS.search(location.label) and (a_day >= _MANY or (a_day >= _SOME and a_day > passengers)):
            found[id_] = f"its name says so, and {a_day:.0f} freight trains a day start or end there"
        elif a_day >= _MANY and a_day >= 2 * passengers:
            found[id_] = (
                f"{a_day:.0f} freight trains a day start or end there, and passenger trains do not call"
            )
    return found


def _undecided(draft: ImportDraft, ends: Counter[str]) -> Iterator[Location]:
    for id_ in [*draft.locations, *(id_ for id_ in ends if id_ not in draft.locations)]:
        location = draft.locations.get(id_) or Location(id=id_)
        decided = location.tracks or "kind" in location.model_fields_set or id_ in draft.exact
        decided = decided or draft.listed_tracks.get(id_, ListedTracks()).sidings is not None
        if not decided and id_ not in draft.options.yards:
            yield location
