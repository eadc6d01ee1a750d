"""The separation rule, seen from one train: where on a track there is room for it."""

from app.engine.kernel.jit import inlined, inner
from app.engine.kernel.occupancy import first_from, marks_of
from app.engine.kernel.records import ALL_MARKS, NEVER, NONE, Array, Instance, Schedule


@inner
def _count_present(
    stays: Array, begin: int, end: int, time: int, headway: int, one: int, other: int
) -> tuple[int, int, int]:
    """Of the trains present at `time`, but for two: their number, shared marks and first release."""
    count = 0
    marks = ALL_MARKS
    release = NEVER
    index = end - 1
    while index >= begin and stays[index].max_exit + headway > time:
        stay = stays[index]
        if stay.exit + headway > time and stay.train != one and stay.train != other:
            marks &= stay.marks
            release = min(release, stay.exit + headway)
            count += 1
            # A train that reverses can be present twice, and counts once.
            for later in range(index + 1, end):
                if stays[later].train == stay.train and stays[later].exit + headway > time:
                    count -= 1
                    break
        index -= 1
    return count, marks, release


@inlined
def earliest_entry(stays: Array, begin: int, at: int, forward: int, headway: int, blocks: int) -> int:
    """When a train may enter behind all the stays before `at`."""
    if at == begin:
        return -NEVER
    if blocks == 1:
        return int(stays[at - 1].max_exit + headway)
    entry: int = stays[at - 1].entry + headway
    index = at - 1
    while index >= begin and stays[index].max_exit + headway > entry:
        if stays[index].forward != forward:
            entry = max(entry, stays[index].exit + headway)
        index -= 1
    while True:
        count, _, release = _count_present(stays, begin, at, entry, headway, NONE, NONE)
        if count < blocks:
            return entry
        entry = release


@inlined
def latest_exit(stays: Array, begin: int, end: int, at: int, forward: int, headway: int, blocks: int) -> int:
    """When a train must have left, ahead of all the stays from `at` on."""
    leave = NEVER
    while at < end and stays[at].entry < leave + headway:
        stay = stays[at]
        full = blocks == 1 or stay.forward != forward
        if not full:
            entered = first_from(stays, at, end, stay.entry + 1)
            full = (
                _count_present(stays, begin, entered, stay.entry, headway, stay.train, NONE)[0] + 1 >= blocks
            )
        if full:
            return int(min(leave, stay.entry - headway))
        leave = min(leave, stay.exit - headway)
        at += 1
    return leave


@inner
def fits(instance: Instance, schedule: Schedule, step: int, local: int, entry: int, leave: int) -> bool:
    """Whether one stay keeps its separation from the others on its track, with the waivers that it earns."""
    here = instance.steps[step]
    stays = schedule.stays
    place = instance.places[here.place]
    if place.blocks == 0:
        return True
    track = place.first_track + local
    headway = place.headway_s
    begin = instance.tracks[track].first_stay
    end = begin + schedule.counts[track]
    marks = marks_of(instance.steps, step, local, entry, leave)
    index = first_from(stays, begin, end, leave + headway) - 1
    while index >= begin and stays[index].max_exit + headway > entry:
        stay = stays[index]
        index -= 1
        if stay.train == here.train or stay.exit + headway <= entry or (stay.entered and here.entered):
            continue
        ahead = stay.entry + headway <= entry and stay.exit + headway <= leave
        behind = entry + headway <= stay.entry and leave + headway <= stay.exit
        if not marks & stay.marks and not (stay.forward == here.forward and (ahead or behind)):
            return False
        if stay.entry >= entry and not stay.entered:
            entered = first_from(stays, begin, end, stay.entry + 1)
            count, shared, _ = _count_present(
                stays, begin, entered, stay.entry, headway, stay.train, here.train
            )
            if count + 1 >= place.blocks and not shared & marks & stay.marks:
                return False
    if here.entered:
        return True
    entered = first_from(stays, begin, end, entry + 1)
    count, shared, _ = _count_present(stays, begin, entered, entry, headway, here.train, NONE)
    return bool(count < place.blocks or shared & marks != 0)


@inner
def flag_neighbours(instance: Instance, schedule: Schedule, step: int, flags: Array) -> None:
    """Flag the trains that share the step's track with it at some time."""
    stays = schedule.stays
    place = instance.places[instance.steps[step].place]
    track = place.first_track + schedule.track[step]
    headway = place.headway_s
    begin = instance.tracks[track].first_stay
    index = first_from(stays, begin, begin + schedule.counts[track], schedule.time[step + 1] + headway) - 1
    while index >= begin and stays[index].max_exit + headway > schedule.time[step]:
        if stays[index].exit + headway > schedule.time[step]:
            flags[stays[index].train] = 1
        index -= 1
