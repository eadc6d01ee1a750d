"""The paper's variables x and gamma (its Table 3), and the model that holds them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from app.engine.milp.parameters import Journey, Leg, Slot
from app.engine.milp.program import NO, YES, Flag, Program, Time
from app.engine.milp.windows import Window
from app.railway.problem import Problem


@dataclass(frozen=True, slots=True, eq=False)
class LegVariables:
    """A leg, with its variables."""

    journey: Journey
    index: int
    leg: Leg
    entry: Time
    exit: Time
    on: Mapping[str, Flag]
    kept: dict[Slot, Flag] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.journey.number}_{self.index}"

    @property
    def entered(self) -> bool:
        return self.index < len(self.journey.happened)

    @property
    def over(self) -> bool:
        return self.index + 1 < len(self.journey.happened)


@dataclass(frozen=True, eq=False)
class Movement:
    """A journey, with its variables."""

    journey: Journey
    times: list[Time]
    occupations: list[LegVariables]


@dataclass(frozen=True)
class MilpModel:
    """A program, and the variables of every train in it."""

    problem: Problem
    program: Program
    movements: list[Movement]

    def keeps(self, occupation: LegVariables, slot: Slot | None) -> Flag:
        """A flag that may be 1 only if the occupation has the slot's entry, exit and track."""
        if slot is None:
            return NO
        if slot not in occupation.kept:
            occupation.kept[slot] = self._keeping(occupation, slot)
        return occupation.kept[slot]

    def _keeping(self, occupation: LegVariables, slot: Slot) -> Flag:
        entry, exit_ = occupation.entry, occupation.exit
        if not (entry.low <= slot.entry <= entry.high and exit_.low <= slot.exit <= exit_.high):
            return NO
        on_track = occupation.on.get(slot.track or "", NO) if occupation.on else YES
        if on_track == NO or (entry.low == entry.high and exit_.low == exit_.high):
            return on_track
        keeps = self.program.flag(f"keeps_{occupation.name}_{len(occupation.kept)}")
        self.program.equal(entry, slot.entry, keeps)
        self.program.equal(exit_, slot.exit, keeps)
        self.program.forbid(keeps, ~on_track)
        return keeps


def movement_of(program: Program, window: Window) -> Movement:
    """(1), (16): an occupation ends as the next begins, so the two share one variable x."""
    journey = window.journey
    times = [
        program.time(f"x_{journey.number}_{event}", low, high)
        for event, (low, high) in enumerate(zip(window.low, window.high, strict=True))
    ]
    occupations = [
        LegVariables(journey, index, leg, times[index], times[index + 1], gammas(program, journey, index))
        for index, leg in enumerate(journey.legs)
    ]
    return Movement(journey, times, occupations)


def gammas(program: Program, journey: Journey, index: int) -> dict[str, Flag]:
    """(18): a binary gamma for each track that the train may use. With no choice it is the constant 1."""
    program.tick()
    leg = journey.legs[index]
    if len(leg.tracks) == 1:
        return {leg.tracks[0]: YES}
    ids = [track.id for track in leg.place.tracks]
    return {track: program.flag(f"gamma_{journey.number}_{index}_{ids.index(track)}") for track in leg.tracks}
