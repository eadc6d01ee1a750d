"""Laying trains on the board and lifting them. Each track is a list of stays, sorted by entry."""

from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.records import NEVER, NONE, Array, Board, Layout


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
    layout: Layout, board: Board, step: int, local: int, entry: int, leave: int, marks: int
) -> None:
    here, stays = layout.steps[step], board.stays
    place = layout.places[here.place]
    if place.blocks == 0:
        return
    track = place.first_track + local
    begin = layout.tracks[track].first_stay
    end = begin + board.counts[track]
    # In one second, a stay that has begun comes before one that is still to begin.
    at = first_from(stays, begin, end, entry + 1 - here.entered)
    for index in range(end, at, -1):
        stays[index] = stays[index - 1]
    stay = stays[at]
    stay.entry, stay.exit, stay.step, stay.train = entry, leave, step, here.train
    stay.forward, stay.marks, stay.entered = here.forward, marks, here.entered
    board.counts[track] += 1
    _renew_reach(stays, begin, at, end + 1)
    board.laid_track[step], board.laid_entry[step] = track, entry


@inner
def clear(layout: Layout, board: Board, train: int) -> None:
    """Take every trace of a train off the board."""
    standing, stays = board.standings[train], board.stays
    if standing.laid != NONE:
        routing = layout.routings[standing.laid]
        for step in range(routing.shown, routing.last):
            track = board.laid_track[step]
            if track == NONE:
                continue
            begin = layout.tracks[track].first_stay
            end = begin + board.counts[track] - 1
            at = first_from(stays, begin, end, board.laid_entry[step])
            while stays[at].step != step:
                at += 1
            for index in range(at, end):
                stays[index] = stays[index + 1]
            board.counts[track] -= 1
            board.laid_track[step] = NONE
            _renew_reach(stays, begin, at, end)
    standing.routing = standing.laid = standing.end = standing.leaves = NONE


@compiled
def lay(layout: Layout, board: Board, chosen: int) -> None:
    """Put a train on the board with the path that the board holds for one of its routings."""
    routing, time = layout.routings[chosen], board.time
    clear(layout, board, routing.train)
    for step in range(routing.shown, routing.last):
        track = board.track[step]
        if track != NONE:
            marks = marks_of(layout.steps, step, track, time[step], time[step + 1])
            _add_stay(layout, board, step, track, time[step], time[step + 1], marks)
    standing = board.standings[routing.train]
    standing.routing = standing.laid = chosen
    standing.end, standing.arrival, standing.on_plan = routing.end, time[routing.last], routing.on_plan
    standing.leaves = time[min(routing.start + 1, routing.last)]


@compiled
def lowest_track(usable: int) -> int:
    track = 0
    while usable > 1 and not usable & 1:
        usable >>= 1
        track += 1
    return track


@inner
def is_open(layout: Layout, chosen: int) -> bool:
    """Whether narrowing has left the routing any arrival."""
    window = layout.windows[layout.routings[chosen].last]
    return bool(window.lo <= window.hi)


@compiled
def lift(layout: Layout, board: Board, train: int) -> None:
    """Leave only what the train takes in every plan, its present place included.

    A board of lifted trains therefore forbids nothing that a plan could do, which makes it fit for bounds.
    """
    clear(layout, board, train)
    chosen, choices, leaves = NONE, 0, NEVER
    for other in range(layout.trains[train].first_routing, layout.trains[train].end_routing):
        if is_open(layout, other):
            routing = layout.routings[other]
            chosen, choices = other, choices + 1
            leaves = min(leaves, layout.windows[min(routing.start + 1, routing.last)].lo)
    if choices == 0:
        return
    routing, steps, windows = layout.routings[chosen], layout.steps, layout.windows
    for step in range(routing.shown, routing.last):
        entry, leave = windows[step], windows[step + 1]
        certain = entry.lo == entry.hi and leave.lo == leave.hi and entry.usable & (entry.usable - 1) == 0
        if steps[step].entered and step == routing.start:
            track, kept = lowest_track(entry.usable), steps[step + 1].kept
            # It keeps its marks for as long as it may still leave when they say.
            marks = marks_of(steps, step, track, entry.lo, kept) if leaves <= kept else 0
            _add_stay(layout, board, step, track, entry.lo, leaves, marks)
        elif steps[step].entered or (certain and choices == 1 and entry.usable):
            track = lowest_track(entry.usable)
            marks = marks_of(steps, step, track, entry.lo, leave.lo)
            _add_stay(layout, board, step, track, entry.lo, leave.lo, marks)
    standing = board.standings[train]
    standing.laid, standing.leaves = chosen, leaves
    if choices == 1 and windows[routing.last].lo == windows[routing.last].hi:
        standing.end, standing.arrival = routing.end, windows[routing.last].lo
        standing.on_plan = routing.on_plan


@compiled
def lay_all(layout: Layout, board: Board, routings: Array) -> None:
    """Lay each train on the routing given for it, and lift those that have NONE.

    A train that has no choice takes the same stays either way, so it is put on the board only once.
    """
    for train in range(len(layout.trains)):
        record, standing = layout.trains[train], board.standings[train]
        if record.fixed and record.settled and standing.laid != NONE:
            standing.routing = routings[train]
        elif record.present and routings[train] == NONE:
            lift(layout, board, train)
        elif record.present:
            lay(layout, board, routings[train])


@compiled
def copy_stays(layout: Layout, source: Board, stays: Array) -> None:
    for track in range(len(source.counts)):
        begin = layout.tracks[track].first_stay
        for index in range(begin, begin + source.counts[track]):
            stays[index] = source.stays[index]
