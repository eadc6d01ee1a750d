"""Laying trains on the board and lifting them. Each track is a list of stays, sorted by entry."""

from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.records import NEVER, NONE, Array, Instance, Schedule


@compiled
def first_from(stays: Array, begin: int, end: int, time: int) -> int:
    """The first of the stays that enters at or after `time`."""
    while begin < end:
        middle = (begin + end) >> 1
        if stays[middle].entry < time:
            begin = middle + 1
        else:
            end = middle
    return begin


@inner
def marks_of(steps: Array, step: int, track: int, entry: int, leave: int) -> int:
    kept = entry == steps[step].kept and leave == steps[step + 1].kept and track == steps[step].kept_track
    return int(steps[step].marks) if kept else 0


@inner
def _renew_reach(stays: Array, begin: int, changed: int, end: int) -> None:
    reach = stays[changed - 1].reach if changed > begin else -NEVER
    for index in range(changed, end):
        reach = max(reach, stays[index].exit)
        if index > changed and stays[index].reach == reach:
            break
        stays[index].reach = reach


@inner
def _add_stay(
    instance: Instance, schedule: Schedule, step: int, local: int, entry: int, leave: int, marks: int
) -> None:
    here, stays = instance.steps[step], schedule.stays
    place = instance.places[here.place]
    if place.blocks == 0:
        return
    track = place.first_track + local
    begin = instance.tracks[track].first_stay
    end = begin + schedule.counts[track]
    # In one second, a stay that has begun comes before one that is still to begin.
    at = first_from(stays, begin, end, entry + 1 - here.entered)
    for index in range(end, at, -1):
        stays[index] = stays[index - 1]
    stay = stays[at]
    stay.entry, stay.exit, stay.step, stay.train = entry, leave, step, here.train
    stay.forward, stay.marks, stay.entered = here.forward, marks, here.entered
    schedule.counts[track] += 1
    _renew_reach(stays, begin, at, end + 1)
    schedule.laid_track[step], schedule.laid_entry[step] = track, entry


@inner
def clear(instance: Instance, schedule: Schedule, train: int) -> None:
    """Take every trace of a train off the board."""
    standing, stays = schedule.standings[train], schedule.stays
    if standing.laid != NONE:
        routing = instance.routings[standing.laid]
        for step in range(routing.shown, routing.last):
            track = schedule.laid_track[step]
            if track == NONE:
                continue
            begin = instance.tracks[track].first_stay
            end = begin + schedule.counts[track] - 1
            at = first_from(stays, begin, end, schedule.laid_entry[step])
            while stays[at].step != step:
                at += 1
            for index in range(at, end):
                stays[index] = stays[index + 1]
            schedule.counts[track] -= 1
            schedule.laid_track[step] = NONE
            _renew_reach(stays, begin, at, end)
    standing.routing = standing.laid = standing.end = standing.leaves = NONE


@compiled
def insert(instance: Instance, schedule: Schedule, routing_index: int) -> None:
    """Put a train on the board with the path that the board holds for one of its routings."""
    routing, time = instance.routings[routing_index], schedule.time
    clear(instance, schedule, routing.train)
    for step in range(routing.shown, routing.last):
        track = schedule.track[step]
        if track != NONE:
            marks = marks_of(instance.steps, step, track, time[step], time[step + 1])
            _add_stay(instance, schedule, step, track, time[step], time[step + 1], marks)
    standing = schedule.standings[routing.train]
    standing.routing = standing.laid = routing_index
    standing.end, standing.arrival, standing.on_plan = routing.end, time[routing.last], routing.on_plan
    standing.arrival_marks = routing.arrival_marks
    standing.leaves = time[min(routing.start + 1, routing.last)]


@compiled
def lowest_track(usable: int) -> int:
    track = 0
    while usable > 1 and not usable & 1:
        usable >>= 1
        track += 1
    return track


@inner
def is_open(instance: Instance, routing_index: int) -> bool:
    """Whether narrowing has left the routing any arrival."""
    window = instance.windows[instance.routings[routing_index].last]
    return bool(window.lo <= window.hi)


@compiled
def remove(instance: Instance, schedule: Schedule, train: int) -> None:
    """Leave only what the train takes in every plan, its present place included.

    A board of lifted trains therefore forbids nothing that a plan could do, which makes it fit for bounds.
    """
    clear(instance, schedule, train)
    routing_index, choices, leaves = NONE, 0, NEVER
    for other in range(instance.trains[train].first_routing, instance.trains[train].end_routing):
        if is_open(instance, other):
            routing = instance.routings[other]
            routing_index, choices = other, choices + 1
            leaves = min(leaves, instance.windows[min(routing.start + 1, routing.last)].lo)
    if choices == 0:
        return
    routing, steps, windows = instance.routings[routing_index], instance.steps, instance.windows
    for step in range(routing.shown, routing.last):
        entry, leave = windows[step], windows[step + 1]
        certain = entry.lo == entry.hi and leave.lo == leave.hi and entry.usable & (entry.usable - 1) == 0
        if steps[step].entered and step == routing.start:
            track, kept = lowest_track(entry.usable), steps[step + 1].kept
            # It keeps its marks for as long as it may still leave when they say.
            marks = marks_of(steps, step, track, entry.lo, kept) if leaves <= kept else 0
            _add_stay(instance, schedule, step, track, entry.lo, leaves, marks)
        elif steps[step].entered or (certain and choices == 1 and entry.usable):
            track = lowest_track(entry.usable)
            marks = marks_of(steps, step, track, entry.lo, leave.lo)
            _add_stay(instance, schedule, step, track, entry.lo, leave.lo, marks)
    standing = schedule.standings[train]
    standing.laid, standing.leaves = routing_index, leaves
    if choices == 1 and windows[routing.last].lo == windows[routing.last].hi:
        standing.end, standing.arrival = routing.end, windows[routing.last].lo
        standing.on_plan = routing.on_plan
        standing.arrival_marks = routing.arrival_marks


@compiled
def insert_all(instance: Instance, schedule: Schedule, routings: Array) -> None:
    """Lay each train on the routing given for it, and lift those that have NONE.

    A train that has no choice takes the same stays either way, so it is put on the board only once.
    """
    for train in range(len(instance.trains)):
        record, standing = instance.trains[train], schedule.standings[train]
        if record.fixed and record.settled and standing.laid != NONE:
            standing.routing = routings[train]
        elif record.present and routings[train] == NONE:
            remove(instance, schedule, train)
        elif record.present:
            insert(instance, schedule, routings[train])


@compiled
def copy_stays(instance: Instance, source: Schedule, stays: Array) -> None:
    for track in range(len(source.counts)):
        begin = instance.tracks[track].first_stay
        for index in range(begin, begin + source.counts[track]):
            stays[index] = source.stays[index]
