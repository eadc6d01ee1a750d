"""What kind of train a part is, and how long: from categories and formations."""

from dataclasses import dataclass, field

from app.formats.common import values
from app.formats.common.safe_xml import Element
from app.formats.railml.attributes import Source, decimal, integer, is_true
from app.railway.network import TrainKind


@dataclass
class Stock:
    source: Source
    _elements: dict[tuple[str, str], Element] = field(default_factory=dict)
    _lengths: dict[str, float] = field(default_factory=dict)

    def add(self, element: Element) -> None:
        if element.tag == "vehicle":
            element.children.clear()
        self._elements[element.tag, element.get("id")] = element

    def _find(self, tag: str, id_: str) -> Element:
        return self._elements.get((tag, id_)) or Element(tag, {}, 0)

    def kind(self, part: Element, sequence: Element) -> TrainKind | None:
        """None if nothing in the file or the user's mapping says."""
        category = self._find("category", sequence.get("categoryRef") or part.get("categoryRef"))
        formation = self._find("formation", part.find("formationTT").get("formationRef"))
        names = [e.get(name) for e in (category, formation) for name in ("code", "name", "id") if e.get(name)]
        own = {k.casefold(): v for k, v in self.source.draft.options.mapping.values.get("kind", {}).items()}
        if word := next((own[name.casefold()] for name in names if name.casefold() in own), None):
            return values.train_kind(word)
        if usage := category.get("trainUsage"):
            return "freight" if usage == "goods" and not is_true(category, "deadrun") else "passenger"
        kinds = (values.train_kind(word) for name in names for word in name[:200].split() if len(word) > 1)
        return next((kind for kind in kinds if kind), None)

    def category_name(self, part: Element, sequence: Element) -> str | None:
        category = self._find("category", sequence.get("categoryRef") or part.get("categoryRef"))
        return self.source.first(category, "code", "name", "id")

    def length_m(self, part: Element) -> float:
        """0 if it is not known."""
        used = part.find("formationTT")
        id_ = used.get("formationRef")
        if id_ not in self._lengths:
            self._lengths[id_] = self._formation_length(self._find("formation", id_))
        return self.source.read(used, "length", decimal) or self._lengths[id_]

    def _formation_length(self, formation: Element) -> float:
        read = self.source.read
        lengths = [
            (read(self._find("vehicle", vehicle.get("vehicleRef")), "length", decimal) or 0)
            * (read(vehicle, "vehicleCount", integer) or 1)
            for vehicle in formation.all("trainOrder", "vehicleRef")
        ]
        return read(formation, "length", decimal) or (sum(lengths) if all(lengths) else 0)
