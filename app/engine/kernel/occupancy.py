"""Inserting trains in a schedule and removing them. Each track is a list of stays, sorted by entry."""

from app.engine.kernel.jit import compiled, inlined, inner
from app.engine.kernel.records import NEVER, NONE, Array, Instance, Record, Schedule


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


@inlined
def marks_of(steps: Array, step: int, track: int, entry: int, leave: int) -> int:
    """The waivers that a stay earns: its step's marks if it is exactly as kept, or else none."""
    kept = entry == steps[step].kept and leave == steps[step + 1].kept and track == steps[step].kept_track
    return int(steps[step].marks) if kept else 0


@inlined
def _renew_max_exit(stays: Array, begin: int, changed: int, end: int) -> None:
    """Renew the running maximum of the exits, by which a scan of a track knows where to stop."""
    max_exit = stays[changed - 1].max_exit if changed > begin else -NEVER
    for index in range(changed, end):
        max_exit = max(max_exit, stays[index].exit)
        if index > changed and stays[index].max_exit == max_exit:
            break
        stays[index].max_exit = max_exit


@inlined
def _add_stay(
    instance: Instance, schedule: Schedule, step: int, local: int, entry: int, leave: int, marks: int
) -> None:
    here = instance.steps[step]
    stays = schedule.stays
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
    stay.entry = entry
    stay.exit = leave
    stay.step = step
    stay.train = here.train
    stay.forward = here.forward
    stay.marks = marks
    stay.entered = here.entered
    schedule.counts[track] += 1
    _renew_max_exit(stays, begin, at, end + 1)
    schedule.stay_track[step] = track
    schedule.stay_entry[step] = entry


@inner
def clear(instance: Instance, schedule: Schedule, train: int) -> None:
    """Take a train's stays out of the schedule, even the mandatory ones, before a search for its path."""
    status = schedule.statuses[train]
    stays = schedule.stays
    if status.occupying != NONE:
        routing = instance.routings[status.occupying]
        for step in range(routing.first_active, routing.last):
            track = schedule.stay_track[step]
            if track == NONE:
                continue
            begin = instance.tracks[track].first_stay
            end = begin + schedule.counts[track] - 1
            at = first_from(stays, begin, end, schedule.stay_entry[step])
            while stays[at].step != step:
                at += 1
            for index in range(at, end):
                stays[index] = stays[index + 1]
            schedule.counts[track] -= 1
            schedule.stay_track[step] = NONE
            _renew_max_exit(stays, begin, at, end)
    status.routing = NONE
    status.occupying = NONE
    status.end = NONE
    status.leaves = NONE


@compiled
def insert(instance: Instance, schedule: Schedule, routing_index: int) -> None:
    """Add the stays of the path that the schedule's times and tracks hold for the routing. Checks nothing."""
    routing = instance.routings[routing_index]
    time = schedule.time
    clear(instance, schedule, routing.train)
    for step in range(routing.first_active, routing.last):
        track = schedule.track[step]
        if track != NONE:
            marks = marks_of(instance.steps, step, track, time[step], time[step + 1])
            _add_stay(instance, schedule, step, track, time[step], time[step + 1], marks)
    status = schedule.statuses[routing.train]
    status.routing = routing_index
    status.occupying = routing_index
    status.end = routing.end
    status.arrival = time[routing.last]
    status.on_plan = routing.on_plan
    status.arrival_marks = routing.arrival_marks
    status.leaves = time[min(routing.start + 1, routing.last)]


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


@inner
def _is_compulsory(place: Record, entry: Record, leave: Record) -> bool:
    """Whether a step with these windows is sure to take one track, from its latest entry to its first exit.

    Trains follow each other on a track of several blocks, so there the times must be exact.
    """
    if not entry.usable or entry.usable & (entry.usable - 1):
        return False
    if place.blocks == 1:
        return bool(entry.hi < leave.lo + place.headway_s)
    return bool(entry.lo == entry.hi and leave.lo == leave.hi)


@compiled
def remove(instance: Instance, schedule: Schedule, train: int) -> None:
    """Leave only the train's mandatory stays: those that it has in every plan, its present place included.

    A schedule of removed trains therefore forbids nothing that a plan could do, which makes it fit for
    bounds.
    """
    clear(instance, schedule, train)
    routing_index = NONE
    choices = 0
    leaves = NEVER
    for other in range(instance.trains[train].first_routing, instance.trains[train].end_routing):
        if is_open(instance, other):
            routing = instance.routings[other]
            routing_index = other
            choices = choices + 1
            leaves = min(leaves, instance.windows[min(routing.start + 1, routing.last)].lo)
    if choices == 0:
        return
    routing = instance.routings[routing_index]
    steps = instance.steps
    windows = instance.windows
    for step in range(routing.first_active, routing.last):
        entry = windows[step]
        leave = windows[step + 1]
        here = steps[step]
        kept_exit = steps[step + 1].kept
        # A stay has its marks for as long as it may still keep the times that earn them.
        if here.entered and step == routing.start:
            track = lowest_track(entry.usable)
            marks = marks_of(steps, step, track, entry.lo, kept_exit) if leaves <= kept_exit else 0
            _add_stay(instance, schedule, step, track, entry.lo, leaves, marks)
        elif here.entered or (choices == 1 and _is_compulsory(instance.places[here.place], entry, leave)):
            track = lowest_track(entry.usable)
            may_keep = entry.lo <= here.kept <= entry.hi and leave.lo <= kept_exit <= leave.hi
            marks = marks_of(steps, step, track, here.kept, kept_exit) if may_keep else 0
            _add_stay(instance, schedule, step, track, entry.hi, leave.lo, marks)
    status = schedule.statuses[train]
    status.occupying = routing_index
    status.leaves = leaves
    if choices == 1 and windows[routing.last].lo == windows[routing.last].hi:
        status.end = routing.end
        status.arrival = windows[routing.last].lo
        status.on_plan = routing.on_plan
        status.arrival_marks = routing.arrival_marks


@compiled
def insert_all(instance: Instance, schedule: Schedule, routings: Array) -> None:
    """Insert each train on the routing given for it, and remove those that have NONE.

    A train that has no choice takes the same stays either way, so they are added only once.
    """
    for train in range(len(instance.trains)):
        record = instance.trains[train]
        status = schedule.statuses[train]
        if record.fixed and record.settled and status.occupying != NONE:
            status.routing = routings[train]
        elif record.present and routings[train] == NONE:
            remove(instance, schedule, train)
        elif record.present:
            insert(instance, schedule, routings[train])


@compiled
def copy_stays(instance: Instance, source: Schedule, stays: Array) -> None:
    """Copy only the part of each track's list that is in use."""
    for track in range(len(source.counts)):
        begin = instance.tracks[track].first_stay
        for index in range(begin, begin + source.counts[track]):
            stays[index] = source.stays[index]
