"""Two trains that are each on the other's track, which neither can leave by itself."""

from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.occupancy import first_from, insert
from app.engine.kernel.records import NONE, Instance, Schedule
from app.engine.kernel.separation import fits


@inner
def _may_return(instance: Instance, schedule: Schedule, step: int) -> bool:
    """Whether the step is off its reference track, which nothing but other trains keeps it from."""
    here, track = instance.steps[step], instance.steps[step].reference_track
    if track == NONE or track == schedule.track[step] or not instance.windows[step].usable >> track & 1:
        return False
    blocked = instance.tracks[instance.places[here.place].first_track + track]
    short = schedule.time[step + 1] - schedule.time[step] <= here.limit_s
    return bool((short or here.hold >> track & 1) and blocked.first_blockage == blocked.end_blockage)


@inner
def _swap(instance: Instance, schedule: Schedule, one: int, other: int) -> bool:
    """Exchange two steps' tracks, and say whether both then fit."""
    schedule.track[one], schedule.track[other] = schedule.track[other], schedule.track[one]
    for step in (one, other):
        insert(instance, schedule, schedule.standings[instance.steps[step].train].routing)
    suits = True
    for step in (one, other):
        suits &= fits(
            instance, schedule, step, schedule.track[step], schedule.time[step], schedule.time[step + 1]
        )
    return suits


@compiled
def swap_back(instance: Instance, schedule: Schedule, train: int) -> None:
    routing = instance.routings[schedule.standings[train].routing]
    for step in range(routing.start, routing.last):
        if not _may_return(instance, schedule, step):
            continue
        place = instance.places[instance.steps[step].place]
        track = place.first_track + instance.steps[step].reference_track
        begin = instance.tracks[track].first_stay
        at = (
            first_from(
                schedule.stays,
                begin,
                begin + schedule.counts[track],
                schedule.time[step + 1] + place.headway_s,
            )
            - 1
        )
        if at < begin or schedule.stays[at].exit + place.headway_s <= schedule.time[step]:
            continue
        other = schedule.stays[at].step
        mutual = instance.steps[other].reference_track == schedule.track[step] and _may_return(
            instance, schedule, other
        )
        if mutual and not _swap(instance, schedule, step, other):
            _swap(instance, schedule, step, other)
