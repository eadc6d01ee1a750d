"""From a job's request to its problem: names and times are checked against the timetable here."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, combinations
from zoneinfo import ZoneInfo

from app.railway.clock import field_seconds, spoken
from app.railway.closure import Closure
from app.railway.decision_faults import DecisionCheck
from app.railway.errors import MAX_FAULTS, Fault, InputError, capped, did_you_mean, refuse
from app.railway.estimates import estimate_faults, read_estimates
from app.railway.extra_trains import with_extra_trains
from app.railway.forecast import following
from app.railway.location_names import closures_by_id, options_by_id
from app.railway.occupations import TrainRun
from app.railway.options import Blockage, Decision, Estimate, JobOptions, Position, refuse_options_milp_lacks
from app.railway.plan_in_force import PlanInForce, after_notice, carried_forward
from app.railway.positions import Report, reported_past
from app.railway.problem import BlockedTrack, Problem
from app.railway.timetable import Past, Paths, Timetable, TimetableSource, only_named


@dataclass(frozen=True)
class Request:
    source: TimetableSource
    closures: tuple[Closure, ...]
    options: JobOptions
    in_force: PlanInForce | None = None
    # A plan for tidying to stay close to, in place of the plan in force or the timetable.
    keep_to: Paths | None = None

    def __post_init__(self) -> None:
        # From here on, every location is known by its id.
        object.__setattr__(self, "closures", closures_by_id(self.closures, self.source.network))
        object.__setattr__(self, "options", options_by_id(self.options, self.source.network))

    @cached_property
    def all_trains(self) -> TimetableSource:
        """The timetable with the job's extra trains."""
        return with_extra_trains(self.source, self.options.extra_trains)

    def running_trains(self, start: int = 0, end: int | None = None, also: Collection[str] = ()) -> Timetable:
        """An excerpt of `all_trains`, by default the whole, without those that are cancelled."""
        timetable = self.all_trains.excerpt(start, end, also)
        cancelled = {decision.train for decision in self.options.decisions if decision.code == "cancel"}
        return replace(
            timetable, trains={id_: it for id_, it in timetable.trains.items() if id_ not in cancelled}
        )


def validate(request: Request) -> int:
    """Refuse a request that cannot be solved, loading only the trains that it names. Returns its `now`."""
    if request.options.engine == "milp":
        refuse_options_milp_lacks(request.options, request.closures)
    return named_trains_problem(request).now


def named_trains_problem(request: Request, also: Collection[str] = ()) -> Problem:
    """The problem with only the trains that the request names, and these. It is quick to build."""
    now, blockages = _periods(request)
    return _problem_on(
        only_named(request.all_trains, {*_named_trains(request), *also}), request, now, blockages
    )


def build_problem(request: Request, ahead_s: int | None = None) -> Problem:
    """The problem, with the trains that set out up to `ahead_s` after the disruption; by default, all."""
    now, blockages = _periods(request)
    closures = tuple(closure.period() for closure in request.closures)
    last_end = max(
        [
            now + request.options.notice_s,
            *(closure.end for closure in closures),
            *(track.end for track in blockages),
        ]
    )
    # A train that has just arrived still holds its last track, and still starts an arrival gap.
    back_s = max([request.source.network.longest_headway_s, *(c.arrival_gap_s for c in closures)])
    start = min([now - back_s, *(closure.start for closure in closures)])
    in_force = request.in_force
    named = _named_trains(request) | ({*in_force.paths, *in_force.cancelled} if in_force else set())
    timetable = request.all_trains.excerpt(start, None if ahead_s is None else last_end + ahead_s, named)
    return _problem_on(timetable, request, now, blockages)


def _problem_on(
    timetable: Timetable, request: Request, now: int, blockages: tuple[BlockedTrack, ...]
) -> Problem:
    closures = tuple(closure.period() for closure in request.closures)
    options, pasts = request.options, _pasts(request, timetable, now)
    reported = {position.train for position in options.positions}
    not_before, outdated = read_estimates(options.estimates, timetable, pasts, reported)
    for train in not_before.keys() - reported - (request.in_force.cancelled if request.in_force else set()):
        # Its past is only assumed, so it is assumed to have kept to its estimates too.
        run = TrainRun(timetable, timetable.trains[train], pasts[train].path)
        pasts[train] = Past.by_the_clock(following(run, (), 0, not_before[train]), now)
    ordered_from = request.in_force.first_orders(timetable) if request.in_force else {}
    for train, as_of in _known_until(options.positions, timetable.zone, now).items():
        if as_of < now:
            run = TrainRun(timetable, timetable.trains[train], pasts[train].path)
            orders, estimates = ordered_from.get(train), not_before.get(train, {})
            pasts[train] = carried_forward(run, pasts[train], orders, estimates, (as_of, now))
    if options.notice_s:
        # A train that was cancelled stays where it is until it is told otherwise.
        staying = request.in_force.cancelled - reported if request.in_force else frozenset()
        running = replace(
            timetable, trains={id_: it for id_, it in timetable.trains.items() if id_ not in staying}
        )
        pasts |= after_notice(running, pasts, ordered_from, not_before, (now, now + options.notice_s))
    refuse(DecisionCheck(options.decisions, timetable, pasts, closures, now).faults())
    problem = Problem(
        timetable,
        closures,
        blockages,
        options,
        now,
        pasts,
        request.in_force,
        ordered_from,
        not_before,
        outdated,
    )
    return problem.under(options)


def _known_until(positions: Sequence[Position], zone: ZoneInfo, now: int) -> dict[str, int]:
    """For each reported train, the latest `as_of` of its positions."""
    known: dict[str, int] = {}
    for index, it in enumerate(positions):
        as_of = field_seconds(it.as_of, zone, f"positions[{index}].as_of") if it.as_of else now
        known[it.train] = max(as_of, known.get(it.train, as_of))
    return known


def _named_trains(request: Request) -> set[str]:
    options = request.options
    naming: tuple[Position | Estimate | Decision, ...] = (
        *options.positions,
        *options.estimates,
        *options.decisions,
    )
    return {*options.admit, *(it.train for it in naming if it.train)}


def _periods(request: Request) -> tuple[int, tuple[BlockedTrack, ...]]:
    faults = capped(chain(_yard_faults(request), _overlap_faults(request)))
    blockages: list[BlockedTrack] = []
    for index, blockage in enumerate(request.options.blockages):
        try:
            blockages += _blocked_tracks(request.source, blockage, f"blockages[{index}]")
        except InputError as error:
            faults += error.faults
        if len(faults) > MAX_FAULTS:
            break
    if not request.closures and not request.options.blockages:
        message = "There is nothing to plan for: give at least one closure or blockage."
        faults.append(Fault(code="no_disruption", message=message, field="closure_ids"))
    if faults:
        raise InputError(*faults)
    return _now(request, blockages), tuple(blockages)


def _now(request: Request, blockages: list[BlockedTrack]) -> int:
    starts = [closure.period().start for closure in request.closures] or [b.start for b in blockages]
    earliest = request.in_force.now if request.in_force else 0
    if request.options.now is None:
        return max(min(starts), earliest)
    now = field_seconds(request.options.now, request.source.zone, "now")
    if now < earliest:
        since = spoken(earliest, request.source.zone, now)
        message = f"`now` is before {since}, when the plan of the base job took effect. Give a later one."
        raise InputError(Fault(code="now_before_base_job", message=message, field="now"))
    return now


def _yard_faults(request: Request) -> Iterator[Fault]:
    locations = request.source.network.locations
    diverted_to = [diversion.yard for diversion in request.options.diversions]
    yards = [(closure.yard, "yard", "The closed yard") for closure in request.closures]
    yards += [(part, "parts", "The yard's part") for closure in request.closures for part in closure.parts]
    yards += [(yard, f"diversions[{i}].yard", "The diversion's yard") for i, yard in enumerate(diverted_to)]
    for yard, field, what in yards:
        if yard not in locations:
            hint = request.source.network.hint(yard)
            message = f"{what} {yard!r} is not a location of this timetable.{hint}"
            yield Fault(code="unknown_yard", message=message, field=field, location=yard)
    seen = set()
    for index, yard in enumerate(diverted_to):
        if yard in seen:
            message = f"Yard {yard!r} is named by two diversions. Keep one."
            yield Fault(
                code="duplicate_id", message=message, field=f"diversions[{index}].yard", location=yard
            )
        seen.add(yard)


def _overlap_faults(request: Request) -> Iterator[Fault]:
    """Closures that disagree on what one yard is, or on how many trains it takes."""
    for one, other in combinations((closure.period() for closure in request.closures), 2):
        shared = sorted(set(one.locations) & set(other.locations))
        if shared and set(one.locations) != set(other.locations):
            message = (
                f"Two closures include {shared[0]!r}, but not the same locations. Give both the same `parts`."
            )
            yield Fault(code="closures_disagree", message=message, field="parts", location=shared[0])
        elif (
            shared
            and one.takes_trains
            and other.takes_trains
            and max(one.start, other.start) < min(one.end, other.end)
        ):
            message = f"Two closures of {one.yard!r} overlap in time, and both have `takes_trains`. Keep one."
            yield Fault(code="closures_disagree", message=message, field="takes_trains", location=one.yard)


def _blocked_tracks(source: TimetableSource, blockage: Blockage, field: str) -> list[BlockedTrack]:
    def refusal(code: str, part: str, message: str) -> InputError:
        return InputError(Fault(code=code, message=f"{field}: {message}", field=f"{field}.{part}"))

    on_segment = blockage.segment is not None
    part, name = "segment" if on_segment else "location", blockage.segment or blockage.location or ""
    places = source.network.segments if on_segment else source.network.locations
    if name not in places:
        hint = did_you_mean(name, places) if on_segment else source.network.hint(name)
        raise refusal(f"unknown_{part}", part, f"there is no {part} {name!r}.{hint}")
    if not on_segment and source.network.locations[name].kind == "yard":
        raise refusal("blockage_in_yard", part, f"{name!r} is a yard, which has no tracks. Close it instead.")
    known = [track.id for track in places[name].tracks]
    for track in blockage.tracks:
        if track not in known:
            raise refusal("unknown_track", "tracks", f"{name!r} has no track {track!r}, only {known}.")
    if not known:
        raise refusal("unknown_track", "tracks", f"{name!r} has no tracks.")
    start = field_seconds(blockage.start, source.zone, f"{field}.start")
    end = field_seconds(blockage.end, source.zone, f"{field}.end")
    if end <= start:
        raise refusal("ends_before_start", "end", "its end must be after its start.")
    return [BlockedTrack(on_segment, name, track, start, end) for track in blockage.tracks or known]


def _pasts(request: Request, timetable: Timetable, now: int) -> dict[str, Past]:
    options = request.options
    faults = capped(chain(_train_faults(options, timetable), estimate_faults(options.estimates, timetable)))
    reports = defaultdict(list)
    for index, position in enumerate(request.options.positions):
        reports[position.train].append(Report(index, position))
    in_force = request.in_force.paths if request.in_force else {}
    cancelled = request.in_force.cancelled if request.in_force else frozenset()
    pasts = {}
    for train in timetable.trains.values():
        path = in_force.get(train.id, train.planned)
        if train.id not in reports:
            # A copy of the planned path tells everyone that the train is not simply on time.
            pasts[train.id] = (
                Past(replace(path), 0) if train.id in cancelled else Past.by_the_clock(path, now)
            )
            continue
        try:
            pasts[train.id] = reported_past(timetable, train, path, reports[train.id], now)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return pasts


def _train_faults(options: JobOptions, timetable: Timetable) -> Iterator[Fault]:
    named = [(f"admit[{index}]", train) for index, train in enumerate(options.admit)]
    named += [(f"positions[{index}].train", report.train) for index, report in enumerate(options.positions)]
    named += [(f"estimates[{index}].train", it.train) for index, it in enumerate(options.estimates)]
    for field, train in named:
        if train not in timetable.trains:
            message = f"{field}: this timetable has no train {train!r}."
            yield Fault(code="unknown_train", message=message, field=field, train=train)
