"""Train parts, joined into trains on each day that they run."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise

from app.formats.common.safe_xml import Element
from app.formats.draft import DAY_S, Clock, DraftCall, DraftTrain, Origin, file_fault
from app.formats.normalise.zero_times import drop_zero_times
from app.formats.railml.attributes import Source, integer
from app.formats.railml.calendar import Calendar, Period
from app.formats.railml.infrastructure import Infrastructure
from app.formats.railml.parts import Moment, Part, Point, Stock
from app.railway.network import TrainKind

# Without `date`, a file is taken whole only if no train of it runs on more days than this.
_WHOLE_DAYS = 31
# Coupled parts may be timed a little apart.
_COUPLED_S = 300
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
    _portions: dict[str, str] = field(default_factory=dict)

    def add_trains(self) -> None:
        draft = self.source.draft
        origin = Origin(
            self.source.label,
            _COLUMNS,
            points_by_direction=True,
            untimed_ends=True,
            lists_locations=True,
            written_by_us=self.source.written_by_us,
        )
        for element in self._running_trains():
            stages = list(self._stages(element))
            first = stages[0][0].part.element if stages else element
            number = self.source.first(element, "trainNumber") or self.source.first(first, "trainNumber")
            number = number or self.source.first(element, "name", "code", "id") or "train"
            draft.left_out_by_date |= not any(
                leg.period.runs(draft.first_day or 0) for legs in stages for leg in legs
            )
            for day in self._days(stages, number):
                for legs in _stretches(stages, day):
                    if self.source.is_true(element, "cancellation"):
                        draft.cancelled_trains += 1
                    else:
                        draft.trains += self._trains(number, legs, day, origin)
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
        period = self.calendar.period(element)
        # A part after midnight may start its clock again, with an operating period that is a day later.
        if latest is not None and moments:
            shift = max(0, (latest - moments[0] - period.day_offset * DAY_S + DAY_S // 2) // DAY_S)
        return _PlacedPart(part, sequence, period, shift)

    def _days(self, stages: Sequence[list[_PlacedPart]], number: str) -> Sequence[int]:
        options, legs = self.source.draft.options, [leg for stage in stages for leg in stage]
        if (first := self.source.draft.first_day) is not None:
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

    def _trains(
        self, number: str, stages: Sequence[list[_PlacedPart]], day: int, origin: Origin
    ) -> Iterator[DraftTrain]:
        """The train, and each portion of it that runs by itself."""
        calls: list[DraftCall] = []
        coupled: list[list[_PlacedPart]] = []
        for legs in stages:
            (main, its_calls), *others = self._main_first(legs, day, calls)
            if calls and its_calls and _is_break(calls[-1], its_calls[0]):
                self._portions[main.part.element.get("id")] = number
                yield self._train(number, coupled, calls, origin)
                calls, coupled = [], []
            calls += its_calls
            coupled.append([main])
            covered = list(its_calls)
            for leg, own in others:
                stretches = [] if leg.part.cancelled else list(_apart(own, covered))
                if sum(len(stretch) - 1 for stretch in stretches) < len(own) - 1:
                    coupled[-1].append(leg)
                for stretch in stretches:
                    self._portions[leg.part.element.get("id")] = number
                    covered += stretch
                    yield self._train(number, [[leg]], stretch, origin)
        yield self._train(number, coupled, calls, origin)

    def _main_first(
        self, legs: list[_PlacedPart], day: int, so_far: list[DraftCall]
    ) -> list[tuple[_PlacedPart, list[DraftCall]]]:
        """Each part with its calls. The train is the fullest that runs, and goes on from where it is."""
        self.source.draft.count_calls(max(len(leg.part.points) for leg in legs))
        found = [(leg, list(self._calls(leg, day))) for leg in legs]
        here = [call.location for call in so_far[-1:]]
        return sorted(
            found,
            key=lambda pair: (
                pair[0].part.cancelled,
                [call.location for call in pair[1][:1]] != here,
                -len(pair[1]),
            ),
        )

    def _train(
        self, number: str, stages: Sequence[list[_PlacedPart]], calls: list[DraftCall], origin: Origin
    ) -> DraftTrain:
        if not origin.written_by_us:
            drop_zero_times([(number, calls)], origin.file, self.source.draft)
        lengths = [[self.stock.length_m(leg.part.element) for leg in legs] for legs in stages]
        length_m = max((sum(coupled) for coupled in lengths if all(coupled)), default=0)
        details: dict[str, object] = {"length_m": length_m} if 0 < length_m <= 100_000 else {}
        if needs := [word for legs in stages for leg in legs for word in self.stock.needs(leg.part.element)]:
            details["needs"] = tuple(dict.fromkeys(needs))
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
            call.zone = self.infrastructure.zones.get(location) or self.source.zone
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
        for part, number in self._portions.items():
            message = (
                f"Part {part[:200]!r} of train {number!r} goes its own way, and was taken as another train "
                "of that number."
            )
            self.source.draft.warn_capped("train_divided", message, trains=(number,))
        self.source.draft.warn_of_overnight(self._overnight)


def _apart(calls: list[DraftCall], others: list[DraftCall]) -> Iterator[list[DraftCall]]:
    """The stretches of a part on which it is not coupled to another."""
    there: dict[str, list[int | None]] = defaultdict(list)
    for call in others:
        times = {call.arrival, call.departure}
        there[call.location] += times - {None} or times

    def is_shared(call: DraftCall) -> bool:
        own = [time for time in (call.arrival, call.departure) if time is not None]
        near = (b is None or abs(a - b) <= _COUPLED_S for a in own for b in there[call.location])
        return call.location in there and (not own or any(near))

    stretch: list[DraftCall] = []
    for (before, with_before), (call, with_call) in pairwise(zip(calls, map(is_shared, calls), strict=True)):
        if not (with_before and with_call):
            stretch += [call] if stretch else [replace(before), call]
        elif stretch:
            yield stretch
            stretch = []
    if stretch:
        yield stretch


def _is_break(last: DraftCall, first: DraftCall) -> bool:
    """Whether one part ends and the next begins elsewhere, with no sign of a run between."""
    ends = last.departure is None and last.arrival is not None
    return ends and first.location != last.location and first.arrival is None and first.departure is not None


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
