"""A timetable as railML 2.2, the version that most planning tools read."""

import re
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from app.formats.common.values import words_text
from app.formats.railml.attributes import NAMESPACE
from app.railway.clock import occurs_twice, to_time
from app.railway.network import Location, Network, Segment
from app.railway.timetable import Paths, Timetable
from app.railway.timetable_json.dump import train_document
from app.railway.timetable_json.schema import CallDocument, TrainDocument

_HEAD = f"""<?xml version="1.0" encoding="UTF-8"?>
<railml version="2.2" xmlns="http://www.railml.org/schemas/2013" xmlns:dc="http://purl.org/dc/elements/1.1/"
        xmlns:yardhold="{NAMESPACE}">
"""
_NOT_XML = re.compile("[\ufffe\uffff]")


def timetable_railml(timetable: Timetable, paths: Paths) -> bytes:
    return b"".join(_NOT_XML.sub("\ufffd", piece).encode() for piece in _Writer(timetable, paths).pieces())


def _add(parent: Element, tag: str, /, **attributes: object) -> Element:
    return SubElement(parent, tag, {name: _text(v) for name, v in attributes.items() if v is not None})


def _text(value: object) -> str:
    return f"{value:.3f}".rstrip("0").rstrip(".") if isinstance(value, float) else str(value)


def _written(element: Element, level: int) -> str:
    indent(element, level=level)
    return "  " * level + tostring(element, "unicode") + "\n"


def _duration(seconds: int) -> str:
    return f"PT{seconds}S"


class _Writer:
    """railML's ids must be XML names, so they are numbered, and ours go into `code` and `trainNumber`."""

    def __init__(self, timetable: Timetable, paths: Paths) -> None:
        self.timetable, self.paths = timetable, paths
        self.network: Network = timetable.network
        self.points = {id_: f"ocp{number}" for number, id_ in enumerate(self.network.locations)}
        self.tracks: dict[tuple[bool, str, str | None], str] = {}

    def pieces(self) -> Iterator[str]:
        """A train at a time, so that the whole tree is never in memory."""
        yield _HEAD
        yield _written(self._metadata(), 1)
        yield _written(self._infrastructure(), 1)
        yield '  <timetable id="timetable">\n'
        trains = self.timetable.trains.values()
        starts = [self.paths.get(train.id, train.planned).times[0] for train in trains]
        days = [to_time(start, self.timetable.zone).date() for start in starts]
        yield from (_written(element, 2) for element in _calendar(sorted(set(days))))
        yield "    <trainParts>\n"
        for number, (train, day) in enumerate(zip(trains, days, strict=True)):
            document = train_document(self.timetable, train, self.paths.get(train.id))
            yield _written(self._part(document, number, day), 3)
        yield "    </trainParts>\n    <trains>\n"
        for number, train in enumerate(trains):
            element = Element("train", id=f"train{number}", type="operational", trainNumber=train.id)
            _add(
                _add(element, "trainPartSequence", sequence=1),
                "trainPartRef",
                ref=f"part{number}",
                position=1,
            )
            yield _written(element, 3)
        yield "    </trains>\n  </timetable>\n</railml>\n"

    def _metadata(self) -> Element:
        metadata = Element("metadata")
        _add(metadata, "dc:title").text = self.timetable.name
        _add(metadata, "dc:source").text = "Yardhold"
        _add(metadata, "dc:coverage").text = self.timetable.zone.key
        return metadata

    def _infrastructure(self) -> Element:
        infrastructure = Element("infrastructure", id="infrastructure")
        tracks, points = _add(infrastructure, "tracks"), _add(infrastructure, "operationControlPoints")
        for segment in self.network.segments.values():
            self._add_segment(tracks, segment)
        for location in self.network.locations.values():
            self._add_location(tracks, points, location)
        return infrastructure

    def _add_track(
        self,
        tracks: Element,
        key: tuple[bool, str, str],
        offers: tuple[str, ...] | None,
        **attributes: object,
    ) -> Element:
        self.tracks[key] = f"track{len(self.tracks)}"
        attributes["yardhold:offers"] = None if offers is None else words_text(offers)
        return _add(tracks, "track", id=self.tracks[key], code=key[2], **attributes)

    def _add_segment(self, tracks: Element, segment: Segment) -> None:
        start, end = (self.network.locations[id_] for id_ in (segment.from_, segment.to))
        length_m = 0 if start.km is None or end.km is None else abs(end.km - start.km) * 1000
        for track in segment.tracks:
            direction = {"forward": "up", "backward": "down"}.get(track.direction)
            element = self._add_track(
                tracks, (True, segment.id, track.id), track.offers, type="mainTrack", mainDir=direction
            )
            topology = _add(element, "trackTopology")
            for tag, location, position in (("trackBegin", start, 0), ("trackEnd", end, length_m)):
                mileage = None if location.km is None else location.km * 1000
                node = _add(topology, tag, id=f"{element.get('id')}{tag}", pos=position, absPos=mileage)
                _add(node, "macroscopicNode", ocpRef=self.points[location.id])

    def _add_location(self, tracks: Element, points: Element, location: Location) -> None:
        point = _add(points, "ocp", id=self.points[location.id], code=location.id, name=location.name)
        if location.kind == "yard":
            _add(point, "propService", goodsMarshalling="true")
            return
        equipment = _add(point, "propEquipment")
        for track in location.tracks:
            kind = "secondaryTrack" if track.hold else "mainTrack"
            element = self._add_track(tracks, (False, location.id, track.id), track.offers, type=kind)
            id_, topology = element.get("id"), _add(element, "trackTopology")
            for tag, position in (("trackBegin", 0), ("trackEnd", track.length_m or 0)):
                _add(_add(topology, tag, id=f"{id_}{tag}", pos=position), "openEnd", id=f"{id_}{tag}Open")
            if track.platform:
                _add(
                    _add(_add(element, "trackElements"), "platformEdges"),
                    "platformEdge",
                    id=f"{id_}Edge",
                    pos=0,
                )
            _add(equipment, "trackRef", ref=id_)

    def _part(self, train: TrainDocument, number: int, day: date) -> Element:
        part = Element("trainPart", id=f"part{number}", trainNumber=train.id, categoryRef=train.kind)
        if train.needs:
            part.set("yardhold:needs", words_text(train.needs))
        if train.length_m is not None:
            _add(part, "formationTT", length=train.length_m)
        _add(part, "operatingPeriodRef", ref=f"day{day}")
        points = _add(part, "ocpsTT")
        following: list[CallDocument | None] = [*train.calls[1:], None]
        for sequence, (call, after) in enumerate(zip(train.calls, following, strict=True), 1):
            self._add_call(points, sequence, call, after, day)
        return part

    def _add_call(
        self, points: Element, sequence: int, call: CallDocument, after: CallDocument | None, day: date
    ) -> None:
        passes = call.arrival and call.departure and call.arrival.timestamp() == call.departure.timestamp()
        point = _add(
            points,
            "ocpTT",
            ocpRef=self.points[call.location],
            sequence=sequence,
            ocpType="stop" if (not passes if call.stops is None else call.stops) else "pass",
            trackRef=self.tracks.get((False, call.location, call.track)),
            trackInfo=call.track,
        )
        times = {**_time("arrival", call.arrival, day), **_time("departure", call.departure, day)}
        _add(point, "times", scope="scheduled", **times)
        if after is not None:
            segment, section = self.network.between[call.location, after.location], _add(point, "sectionTT")
            track = self.tracks[True, segment.id, after.segment_track]
            _add(section, "trackRef", ref=track, dir="up" if segment.from_ == call.location else "down")
            if after.min_run_s is not None:
                _add(section, "runTimes", minimalTime=_duration(after.min_run_s))
        if call.min_dwell_s is not None:
            _add(_add(point, "stopDescription"), "stopTimes", minimalTime=_duration(call.min_dwell_s))


def _time(name: str, time: datetime | None, day: date) -> Mapping[str, object]:
    if time is None:
        return {}
    clock = time.isoformat()[11:] if occurs_twice(time) else f"{time:%H:%M:%S}"
    return {name: clock, f"{name}Day": (time.date() - day).days or None}


def _calendar(days: list[date]) -> list[Element]:
    """One operating period for each day, and the two categories."""
    frames, periods, categories = (Element(t) for t in ("timetablePeriods", "operatingPeriods", "categories"))
    _add(frames, "timetablePeriod", id="period", startDate=days[0], endDate=days[-1])
    for day in days:
        mask = "0" * (day - days[0]).days + "1" + "0" * (days[-1] - day).days
        _add(
            periods,
            "operatingPeriod",
            id=f"day{day}",
            timetablePeriodRef="period",
            startDate=day,
            endDate=day,
            bitMask=mask,
        )
    _add(categories, "category", id="passenger", name="Passenger", trainUsage="passenger")
    _add(categories, "category", id="freight", name="Freight", trainUsage="goods")
    return [frames, periods, categories]
