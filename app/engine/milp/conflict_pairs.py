"""The pairs of occupations that can meet on a track. Any other pair is idle, and is left out."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from app.engine.milp.parameters import Slot
from app.engine.milp.program import NO, YES, Flag
from app.engine.milp.variables import LegVariables, MilpModel
from app.railway.network import Segment


class Meeting(NamedTuple):
    """Two occupations of one place that may overlap, and the tracks that both may use."""

    one: LegVariables
    other: LegVariables
    tracks: list[str]

    @property
    def name(self) -> str:
        return f"{self.one.name}_{self.other.name}"

    @property
    def headway_s(self) -> int:
        return self.one.leg.place.headway_s

    @property
    def same_way(self) -> bool:
        """Whether they run the same way along a segment."""
        return isinstance(self.one.leg.place, Segment) and self.one.leg.toward == self.other.leg.toward

    @property
    def may_follow(self) -> bool:
        """Whether the second may enter before the first has left."""
        return self.same_way and blocks_of(self.one) > 1

    def swapped(self) -> "Meeting":
        return Meeting(self.other, self.one, self.tracks)


def blocks_of(occupation: LegVariables) -> int:
    place = occupation.leg.place
    return place.blocks if isinstance(place, Segment) else 1


def meetings(model: MilpModel) -> Iterator[Meeting]:
    """Each pair of different trains at one place whose windows overlap and who have a track in common."""
    by_place = defaultdict(list)
    for movement in model.movements:
        for occupation in movement.occupations:
            if occupation.on and occupation.exit.high + occupation.leg.place.headway_s > 0:
                by_place[occupation.index % 2, occupation.leg.place.id].append(occupation)
    for occupations in by_place.values():
        present: list[LegVariables] = []
        for other in sorted(occupations, key=lambda occupation: occupation.entry.low):
            cleared = other.entry.low - other.leg.place.headway_s
            present = [one for one in present if one.exit.high > cleared]
            for one in present:
                model.program.tick()
                tracks = [track for track in one.on if track in other.on]
                if tracks and one.journey is not other.journey:
                    yield Meeting(one, other, tracks)
            present.append(other)


def train_order(model: MilpModel, meeting: Meeting) -> Flag:
    """(11), (12), (17): the binary lambda, which is 1 if `one` goes first.

    On a shared track (9) and (10) already make it agree with the times, and elsewhere nothing reads it, so
    (11) and (12) need no rows. Where the windows allow one order only, it is a constant.
    """
    if not _can_go_first(meeting.swapped()):
        return YES
    return model.program.flag(f"lambda_{meeting.name}") if _can_go_first(meeting) else NO


def _can_go_first(meeting: Meeting) -> bool:
    released = meeting.one.entry if meeting.may_follow else meeting.one.exit
    return released.low + meeting.headway_s <= meeting.other.entry.high


def present_at_entry(present: Slot, entering: Slot, headway_s: int) -> bool:
    return present.track == entering.track and present.entry <= entering.entry < present.exit + headway_s
