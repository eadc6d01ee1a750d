"""railML 2.x files, whose parts may refer to each other across files."""

import re
from contextlib import suppress
from dataclasses import dataclass, field

from app.formats.common.safe_xml import Element, elements
from app.formats.draft import ImportDraft, file_fault
from app.formats.railml.attributes import Source
from app.formats.railml.calendar import Calendar
from app.formats.railml.infrastructure import Infrastructure
from app.formats.railml.parts import Part, Stock, read_part
from app.formats.railml.trains import TrainJoiner
from app.railway.errors import InputError
from app.railway.timetable_json.parse import read_zone

_PLACES, _DAYS = ("ocp", "track", "line"), ("timetablePeriod", "operatingPeriod")
_STOCK = ("category", "formation", "vehicle")
_WANTED = frozenset((*_PLACES, *_DAYS, *_STOCK, "trainPart", "train", "metadata"))


@dataclass
class RailmlFiles:
    draft: ImportDraft
    _infrastructures: list[Infrastructure] = field(default_factory=list)
    _joiners: list[TrainJoiner] = field(default_factory=list)

    def read(self, data: bytes, label: str) -> None:
        """`data` is UTF-8, whatever it declares."""
        source, pieces = Source(label, self.draft), elements(data, label, _WANTED, "utf-8")
        _check_version(next(pieces), label)
        infrastructure, calendar, stock = Infrastructure(source), Calendar(source), Stock(source)
        parts: dict[str, Part] = {}
        trains: list[Element] = []
        for element in pieces:
            if element.tag == "trainPart":
                if element.get("id") in parts:
                    source.refuse("duplicate_id", element, "id", "the id is used twice. Give each its own.")
                parts[element.get("id")] = read_part(element, source)
            elif element.tag == "train":
                trains.append(element)
            elif element.tag == "metadata":
                self._read_metadata(element, source)
            else:
                (
                    infrastructure if element.tag in _PLACES else calendar if element.tag in _DAYS else stock
                ).add(element)
        infrastructure.finish()
        self._infrastructures.append(infrastructure)
        self._joiners.append(TrainJoiner(source, infrastructure, calendar, stock, parts, trains))

    def finish(self) -> None:
        """A timetable file without operational points takes those of the first file that has some."""
        shared = next((each for each in self._infrastructures if each.ids), None)
        while self._joiners:
            joiner = self._joiners.pop(0)
            if shared and not joiner.infrastructure.ids:
                joiner.infrastructure = shared
            joiner.add_trains()

    def _read_metadata(self, element: Element, source: Source) -> None:
        """Our own files give their time zone as the Dublin Core coverage."""
        title = " ".join(element.find("title").text.split())
        self.draft.name = self.draft.name or "".join(c for c in title if c.isprintable())[:2000] or None
        source.written_by_us = element.find("source").text == "Yardhold"
        with suppress(InputError):
            source.zone = read_zone(element.find("coverage").text.strip())
            self.draft.zone = self.draft.zone or source.zone


def _check_version(root: Element, label: str) -> None:
    if root.tag.lower() != "railml":
        message = (
            f"this is XML, but not railML: it begins with <{root.tag[:40]}>. Export railML 2, CSV or xlsx."
        )
        raise InputError(file_fault("unknown_format", message, label, root.line))
    in_namespace = re.search(r"railml\.org/schemas/(3\.\d)", " ".join(root.attributes.values()))
    version = (
        in_namespace[1]
        if in_namespace
        else root.get("version")[:10] or ("3" if root.tag == "railML" else "2")
    )
    if not version.startswith("2"):
        message = f"this is railML {version}, and only railML 2.x is read. Export it as railML 2.2 to 2.5."
        raise InputError(file_fault("unsupported_railml_version", message, label, root.line, "version"))
