"""Finds the timetable's location that a row of a table means."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from app.formats.common.values import spelling
from app.formats.draft import ImportDraft
from app.railway.errors import did_you_mean
from app.railway.wording import listed


class PlaceNames:
    """A table may have a location's id, that id in another spelling, or its name."""

    def __init__(self, draft: ImportDraft) -> None:
        self.draft = draft
        self.visited = {call.location for train in draft.trains for call in train.calls}
        self.known = self.visited | draft.locations.keys()
        self._by_id = _by_spelling((id_, id_) for id_ in self.known)
        named = [place for place in draft.locations.values() if place.name]
        named += (row.location for table in draft.station_tables for row in table.rows if row.location.name)
        self._by_name = _by_spelling((place.label, place.id) for place in named if place.id in self.known)

    def find(self, text: str, taken: Collection[str] = ()) -> str:
        """The text itself, unless one location alone fits. `taken` are those that other rows name."""
        if text in self.known:
            return text
        fitting = self._by_id.get(spelling(text)) or self._by_name.get(spelling(text), set())
        found = next(iter(fitting)) if len(fitting) == 1 else text
        return text if found in taken else found

    def warn_of_unknown(self, label: str, ids: Iterable[str], consequence: str) -> None:
        if unknown := sorted(set(ids) - self.known):
            hints = "".join(did_you_mean(id_, self.visited) for id_ in unknown[:3])
            message = (
                f"{label}: no train calls at {listed([repr(id_) for id_ in unknown])}. {consequence}{hints}"
            )
            self.draft.warn("locations_unknown", message)


def _by_spelling(pairs: Iterable[tuple[str, str]]) -> dict[str, set[str]]:
    ids = defaultdict(set)
    for text, id_ in pairs:
        ids[spelling(text)].add(id_)
    return ids
