"""Train parts, joined into trains on each day that they run."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from app.formats.common.safe_xml import Element
from app.formats.draft import DAY_S, EPOCH, Clock, DraftCall, DraftTrain, Origin, file_fault
from app.formats.railml.attributes import Source, integer, is_true
from app.formats.railml.calendar import Calendar, Period
from app.formats.railml.infrastructure import Infrastructure
from app.formats.railml.parts import Moment, Part, Point, Stock
from app.railway.network import TrainKind

# Without `date`, a file is taken whole only if no train of it runs on more days than this.
_WHOLE_DAYS = 31
_COLUMNS = {"arrival": "arrival", "departure": "departure", "location": "ocpRef", "track": "trackInfo"}


@dataclass(frozen=True)
class _PlacedPart:
    """A part at its place in a train. Parts that share a place run coupled, or on different days."""

    part: Part
    sequence: Element
    period: Period
    # The days from the train's first day to the day that this part's times and period count from.
    shift: int


@dataclass
class TrainJoiner:
    source: Source
    infrastructure: Infrastructure
    calendar: Calendar
    stock: Stock
    parts: dict[str, Part]
    trains: list[Element]
    _kind_unknown: dict[str | None, list[str]] = field(default_factory=lambda: defaultdict(list))
    _overnight: list[str] = field(default_factory=list)

    def add_trains(self) -> None:
        draft = self.source.draft
        origin = Origin(self.source.label, _COLUMNS, points_by_direction=True, untimed_ends=True)
        for element in self._running_trains():
            stages = list(self._stages(element))
            first = stages[0][0].part.element if stages else element
            number = self.source.first(element, "trainNumber") or self.source.first(first, "trainNumber")
            number = number or self.source.first(element, "name", "code", "id") or "train"
            for day in self._days(stages, number):
                for legs in _stretches(stages, day):
                    if is_true(element, "cancellation"):
                        draft.cancelled_trains += 1
                    else:
                        draft.trains.append(self._train(number, legs, day, origin))
        self._report()

    def _running_trains(self) -> Iterator[Element]:
        """Operational trains say what runs on the line. Parts that none of them has still run."""
        used: set[str] = set()
        for operational in (True, False):
            for train in self.trains:
                references = {ref.get("ref") for ref in train.all("trainPartSequence", "trainPartRef")}
                if (train.get("type") != "commercial") == operational and (
                    operational or not references & used
                ):
                    used |= references
                    yield train
        for id_, part in self.parts.items():
            if id_ not in used:
                line = part.element.line
                sequence = Element(
                    "trainPartSequence", {}, line, [Element("trainPartRef", {"ref": id_}, line)]
                )
                yield Element("train", part.element.attributes, line, [sequence])

    def _stages(self, train: Element) -> Iterator[list[_PlacedPart]]:
        read, latest = self.source.read, None
        for sequence in sorted(
            train.all("trainPartSequence"), key=lambda e: read(e, "sequence", integer) or 0
        ):
            legs = []
            for reference in sequence.all("trainPartRef"):
                if (part := self.parts.get(reference.get("ref"))) is None:
                    message = f"no train part has the id {reference.get('ref')[:200]!r}."
                    self.source.refuse("unknown_reference", reference, "ref", message)
                else:
                    legs.append(self._leg(part, sequence, latest))
            if legs:
                if moments := legs[0].part.moments():
                    latest = moments[-1] + (legs[0].shift + legs[0].period.day_offset) * DAY_S
                yield legs

    def _leg(self, part: Part, sequence: Element, latest: int | None) -> _PlacedPart:
        element, moments, shift = part.element, part.moments(), 0
        period = self.calendar.period(element.find("operatingPeriodRef"), element.get("timetablePeriodRef"))
        # A part after midnight may start its clock again, with an operating period that is a day later.
        if latest is not None and moments:
            shift = max(0, (latest - moments[0] - period.day_offset * DAY_S + DAY_S // 2) // DAY_S)
        return _PlacedPart(part, sequence, period, shift)

    def _days(self, stages: Sequence[list[_PlacedPart]], number: str) -> Sequence[int]:
        options, legs = self.source.draft.options, [leg for stage in stages for leg in stage]
        if options.date is not None:
            first = options.date.toordinal() - EPOCH
            if any(_runs_overnight(leg, first - 1) for leg in legs):
                self._overnight.append(number)
            return range(first, first + options.days)
        days: set[int] = set()
        for leg in legs:
            running = leg.period.days()
            days.update(day - leg.shift for day in islice(running or (), _WHOLE_DAYS + 1))
            if running is None or len(days) > _WHOLE_DAYS:
                cause = "has no dates" if running is None else f"runs on more than {_WHOLE_DAYS} days"
                message = f"train {number!r} {cause}. Give the `date` to take, and `days` for more than one."
                row = leg.part.element.line
                self.source.draft.ask_for_date(
                    file_fault("missing_date", message, self.source.label, row, field="date")
                )
                return ()
        return sorted(days)

    def _train(
        self, number: str, stages: Sequence[list[_PlacedPart]], day: int, origin: Origin
    ) -> DraftTrain:
        calls: list[DraftCall] = []
        for legs in stages:
            leg = next((leg for leg in legs if not leg.part.cancelled), legs[0])
            self.source.draft.count_calls(len(leg.part.points))
            calls += self._calls(leg, day)
        lengths = [[self.stock.length_m(leg.part.element) for leg in legs] for legs in stages]
        length_m = max((sum(coupled) for coupled in lengths if all(coupled)), default=0)
        details = {"length_m": length_m} if 0 < length_m <= 100_000 else {}
        return DraftTrain(number, self._kind(number, stages), calls, origin, details)

    def _kind(self, number: str, stages: Sequence[list[_PlacedPart]]) -> TrainKind:
        kinds = {self.stock.kind(leg.part.element, leg.sequence) for legs in stages for leg in legs}
        if kinds == {None}:
            leg = stages[0][0]
            self._kind_unknown[self.stock.category_name(leg.part.element, leg.sequence)].append(number)
        return "freight" if "freight" in kinds else "passenger"

    def _calls(self, leg: _PlacedPart, day: int) -> Iterator[DraftCall]:
        before: tuple[Point, str] | None = None
        later_s = (leg.shift + leg.period.day_offset) * DAY_S
        for point in leg.part.points:
            if (location := self._location(point)) is None:
                continue
            call = DraftCall(
                location, row=point.line, day=day, stops=point.stops, min_dwell_s=point.min_dwell_s
            )
            call.arrival = self._stamp(point.arrival, day, later_s)
            call.departure = self._stamp(point.departure, day, later_s)
            call.track = self.infrastructure.track_label(location, point.track_reference) or point.track_info
            call.cancelled = leg.part.cancelled
            if before is not None:
                ends = frozenset((before[1], location))
                labels = (self.infrastructure.track_label(ends, ref) for ref in before[0].section_references)
                call.segment_track = next((label for label in labels if label), before[0].section_info)
                call.min_run_s = before[0].section_min_s
            before = (point, location)
            yield call

    def _location(self, point: Point) -> str | None:
        if (location := self.infrastructure.ids.get(point.reference)) is None:
            message = f"no <ocp> has the id {point.reference[:200]!r}. Send the infrastructure file too."
            fault = file_fault("unknown_location", message, self.source.label, point.line, "ocpRef")
            self.source.draft.ask_once(fault, point.reference)
        return location

    def _stamp(self, moment: Moment | None, day: int, later_s: int) -> int | None:
        if moment is None:
            return None
        seconds, offset = moment
        if offset is None:
            return Clock(seconds + later_s)
        self.source.draft.offsets.add(offset)
        return day * DAY_S + seconds + later_s - offset

    def _report(self) -> None:
        for category, numbers in self._kind_unknown.items():
            which = f"Category {category!r} has no trainUsage" if category else "Some trains have no category"
            message = (
                f"{which}, so they are taken as passenger trains. If they carry freight, say so in `mapping`."
            )
            self.source.draft.assume("kind_assumed", message, trains=list(dict.fromkeys(numbers)))
        self.source.draft.warn_of_overnight(self._overnight)


def _runs_overnight(leg: _PlacedPart, day: int) -> bool:
    last = max(leg.part.moments(), default=0) + (leg.shift + leg.period.day_offset) * DAY_S
    return last >= DAY_S and leg.period.runs(day + leg.shift)


def _stretches(stages: Sequence[list[_PlacedPart]], day: int) -> Iterator[list[list[_PlacedPart]]]:
    """The unbroken stretches of a train that run on a day."""
    stretch: list[list[_PlacedPart]] = []
    for legs in [*stages, []]:
        if running := [leg for leg in legs if leg.period.runs(day + leg.shift)]:
            stretch.append(running)
        elif stretch:
            yield stretch
            stretch = []
