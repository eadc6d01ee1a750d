"""The constraints on one train by itself."""

from collections.abc import Iterator

from app.engine.milp.parameters import may_hold
from app.engine.milp.program import NO, YES, Flag, fixed
from app.engine.milp.variables import LegVariables, MilpModel
from app.railway.network import Location, Segment


def _not_over(model: MilpModel) -> Iterator[LegVariables]:
    for movement in model.movements:
        for occupation in movement.occupations:
            model.program.tick()
            if not occupation.over:
                yield occupation


def _judged(model: MilpModel, occupation: LegVariables) -> Flag:
    """A passenger train that runs as it is due breaks no rule on durations."""
    return ~model.keeps(occupation, occupation.leg.due)


def one_track(model: MilpModel) -> None:
    """(13): an occupation uses exactly one track. A yard has none."""
    for occupation in _not_over(model):
        place = occupation.leg.place
        if isinstance(place, Segment) or place.kind == "station":
            model.program.forbid(*(~on for on in occupation.on.values()))
            model.program.at_most(list(occupation.on.values()), 1)


def minimum_time(model: MilpModel) -> None:
    """(6), (7): a run or a dwell takes its minimum time. By (13) that holds whatever its track."""
    for occupation in _not_over(model):
        model.program.after(occupation.exit, occupation.entry, occupation.leg.minimum_s)


def holding(model: MilpModel) -> None:
    """(8): where a train may not be held, it dwells at most as planned."""
    closed = {closure.yard for closure in model.problem.closures}
    for call in _not_over(model):
        place = call.leg.place
        train = call.journey.train
        if not isinstance(place, Location):
            continue
        if place.kind == "yard":
            barred = [YES] if place.id in closed else []
        else:
            usable = [track for track in place.tracks if track.id in call.on]
            barred = [call.on[track.id] for track in usable if not may_hold(train, track, call.leg.toward)]
        for on in barred:
            model.program.after(call.entry, call.exit, -_longest_dwell_s(call), on, _judged(model, call))


def _longest_dwell_s(call: LegVariables) -> int:
    leg = call.leg
    if not call.entered:
        return leg.planned_s
    # It is there already, so it may stay until `now` and until its planned departure.
    return max(leg.planned_s, -call.entry.low, (leg.planned.exit if leg.planned else 0) - call.entry.low)


def stopping_time(model: MilpModel) -> None:
    """Not in the paper: an unplanned stop adds braking to the run before it and starting to the next."""
    for movement in model.movements:
        train = movement.journey.train
        occupations = movement.occupations
        if not (train.brake_s or train.start_s):
            continue
        stood = [NO, *(_stood(model, call) for call in occupations[1::2]), NO]
        for run, before, after in zip(occupations[::2], stood, stood[1:], strict=False):
            if run.over:
                continue
            least = run.leg.minimum_s
            judged = _judged(model, run)
            for added_s, stops in (
                (train.start_s, [before]),
                (train.brake_s, [after]),
                (train.start_s + train.brake_s, [before, after]),
            ):
                model.program.after(run.exit, run.entry, least + added_s, judged, *stops)


def _stood(model: MilpModel, call: LegVariables) -> Flag:
    """A flag that is 1 whenever the train dwells longer than planned where it was not to stop."""
    if call.leg.stops or call.exit.high - call.entry.low <= call.leg.planned_s:
        return NO
    if call.over:
        return YES
    stood = model.program.flag(f"stood_{call.name}")
    model.program.after(call.entry, call.exit, -call.leg.planned_s, ~stood)
    return stood


def max_line_wait(model: MilpModel) -> None:
    """Not in the paper: a run exceeds its planned duration by at most `max_line_wait_s`."""
    wait_s = model.problem.options.max_line_wait_s
    if wait_s is None:
        return
    for run in _not_over(model):
        if isinstance(run.leg.place, Segment):
            longest_s = run.leg.planned_s + wait_s
            if run.entered:
                # Its wait counts from the job's `now`, which is `notice_s` before the model's.
                longest_s = max(longest_s, max(wait_s - model.problem.options.notice_s, 0) - run.entry.low)
            model.program.after(run.entry, run.exit, -longest_s, _judged(model, run))


def blockage(model: MilpModel) -> None:
    """Not in the paper: a train has left a blocked track before the blockage, or enters it afterwards."""
    program = model.program
    now = model.problem.fixed_until
    for number, blocked in enumerate(model.problem.blockages):
        start, end = blocked.start - now, blocked.end - now
        for occupation in _not_over(model):
            place = occupation.leg.place
            on = occupation.on.get(blocked.track)
            if place.id != blocked.place or isinstance(place, Segment) != blocked.on_segment or on is None:
                continue
            if occupation.entered and start <= 0:
                continue
            later = program.side(f"unblocked_{number}_{occupation.name}", occupation.entry, start, end)
            program.after(occupation.entry, fixed(end), 0, on, later)
            program.after(fixed(start), occupation.entry, 1, on, ~later)
            program.after(fixed(start), occupation.exit, 0, on, ~later)
