"""When two trains are too close on one track, before any waiver."""

from collections.abc import Callable, Sequence

from app.railway.checker import wording
from app.railway.checker.stays import Place, Stay, blocks
from app.railway.clock import spoken
from app.railway.notice import Notice
from app.railway.timetable import Timetable

# The location that a stay's train comes from.
ComesFrom = Callable[[Stay], str]


def is_full(place: Place, present: Sequence[Stay]) -> bool:
    return len({other.train for other in present}) >= blocks(place)


def follows(place: Place, stay: Stay, ahead: Stay, comes_from: ComesFrom) -> bool:
    """Whether a train runs behind one that is present, with the headway at both ends."""
    spaced = min(stay.entry - ahead.entry, stay.exit - ahead.exit) >= place.headway_s
    return spaced and comes_from(stay) == comes_from(ahead)


def clash(
    timetable: Timetable, place: Place, stay: Stay, others: Sequence[Stay], comes_from: ComesFrom, today: int
) -> Notice:
    """Says why a train cannot enter a track while `others` are present."""

    def period(one: Stay) -> str:
        entry, exit_ = spoken(one.entry, timetable.zone, today), spoken(one.exit, timetable.zone, today)
        return f"at {entry}" if one.entry == one.exit else f"from {entry} to {exit_}"

    ids = list(dict.fromkeys(other.train for other in others))
    headway = wording.duration(place.headway_s)
    if is_full(place, others):
        room = "one train" if blocks(place) == 1 else f"{blocks(place)} trains"
        why = f"it takes {room} at a time, and is free {headway} after a train has left"
    elif any(comes_from(other) != comes_from(stay) for other in others):
        why = f"they run in opposite directions, and it is free only {headway} after a train has left"
    else:
        why = f"a train must enter and leave at least {headway} behind the one ahead"
    message = (
        f"{stay.train} is on {wording.track_name(timetable.network, place, stay.track)} {period(stay)}, "
        f"and {wording.listed([f'{other.train} {period(other)}' for other in others])}, but {why}."
    )
    trains, when = [stay.train, *ids], (stay.entry, stay.exit)
    return wording.notice(timetable, "separation", message, trains, place, when, stay.track)
