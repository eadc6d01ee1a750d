"""The arrays that one thread searches in."""

import numpy as np

from app.engine.arrays import Solution
from app.engine.kernel import records
from app.engine.kernel.occupancy import copy_stays, insert_all
from app.engine.kernel.records import NONE, Array, Instance, Ledger, Schedule, Scratch
from app.engine.kernel.undo_log import UNSAVED, book_all

# Memory is taken only as it is touched. A search that needs more reports an overflow, and proves nothing.
MOST_OPENINGS = MOST_SPANS = 1_000_000
MOST_CANDIDATES = 200_000
# Roughly what a unit of the kernel's effort takes, for jobs that count work in place of time.
EFFORT_S = 2.5e-8
# Likewise for each step of the layout, to set up one board and to compile the problem.
BOARD_S, COMPILE_S = 2e-7, 2e-6


def mandatory_schedule(instance: Instance, like: Schedule | None = None) -> Schedule:
    """A board with every train lifted. Another of the same problem saves laying the fixed trains again."""
    size, lifted = len(instance.steps), np.full(len(instance.trains), NONE)
    if like is not None:
        return schedule_with(instance, like, lifted)
    schedule = Schedule(
        stays=np.empty(instance.tracks["first_stay"][-1], records.STAY),
        counts=np.zeros(len(instance.tracks), np.int64),
        standings=np.full(len(instance.trains), NONE, records.STANDING),
        time=instance.steps["kept"].copy(),
        track=instance.steps["kept_track"].copy(),
        laid_track=np.full(size, NONE),
        laid_entry=np.empty(size, np.int64),
    )
    insert_all(instance, schedule, lifted)
    return schedule


def schedule_with(
    instance: Instance, mandatory: Schedule, routings: Array, solution: Solution | None = None
) -> Schedule:
    """A new board, with each train that has a routing on the solution's path, or else its kept one."""
    stays = np.empty_like(mandatory.stays)
    copy_stays(instance, mandatory, stays)
    schedule = Schedule(
        stays=stays,
        counts=mandatory.counts.copy(),
        standings=mandatory.standings.copy(),
        time=(solution.time if solution else instance.steps["kept"]).copy(),
        track=(solution.track if solution else instance.steps["kept_track"]).copy(),
        laid_track=mandatory.laid_track.copy(),
        laid_entry=mandatory.laid_entry.copy(),
    )
    insert_all(instance, schedule, routings)
    return schedule


def new_scratch(instance: Instance, seed: int = 0) -> Scratch:
    events = int((instance.routings["last"] - instance.routings["first"]).max(initial=0)) + 2
    query = np.zeros(1, records.QUERY)
    query["random"] = np.random.default_rng(seed).integers(2**62)
    return Scratch(
        query=query,
        openings=np.empty(MOST_OPENINGS, records.OPENING),
        first_opening=np.zeros(events, np.int64),
        span_range=np.zeros((events, 2, 2), np.int64),
        spans=np.empty(MOST_SPANS, records.SPAN),
        candidates=np.empty(MOST_CANDIDATES, records.SPAN),
        spare=np.empty(MOST_CANDIDATES + 1, records.SPAN),
        least_cost=np.zeros(len(instance.measures), np.int64),
    )


class Workspace:
    """A plan under construction on `board`, beside a `bare` board on which every train is lifted."""

    def __init__(self, instance: Instance, mandatory: Schedule, lower_bounds: Array, seed: int) -> None:
        trains, tiers = instance.weights.shape
        steps = len(instance.steps)
        self.instance = instance
        self.scratch = new_scratch(instance, seed)
        self.mandatory = mandatory_schedule(instance, mandatory)
        self.schedule = self.mandatory
        self.ledger = Ledger(
            cost=np.zeros((trains, tiers), np.int64),
            lower_bound=lower_bounds,
            total=np.zeros(tiers, np.int64),
            ceiling=np.full(tiers, np.iinfo(np.int64).max),
            queue=np.empty(2 * trains + 1, np.int64),
            journal=np.empty(trains, np.int64),
            saved_routing=np.full(trains, UNSAVED),
            saved_time=np.empty(steps, np.int64),
            saved_track=np.empty(steps, np.int64),
            flags=np.zeros(trains, np.int64),
            crowded=np.zeros(len(instance.places), np.int64),
            keys=np.zeros(trains, np.int64),
        )
        self._counted, self._boards = 0, 1

    def start_from(self, routings: Array, solution: Solution | None = None) -> None:
        """Lay the trains that have a routing, on the solution's paths or else their kept ones."""
        self.schedule = schedule_with(self.instance, self.mandatory, routings, solution)
        self._boards += 1
        self.ledger.saved_routing[:] = UNSAVED
        self.ledger.ceiling[:] = np.iinfo(np.int64).max
        self.scratch.query["queued"] = self.scratch.query["journalled"] = 0
        book_all(self.instance, self.schedule, self.ledger)

    def load(self, solution: Solution) -> None:
        self.start_from(solution.routing, solution)

    def solution(self) -> Solution:
        schedule = self.schedule
        return Solution(
            schedule.standings["routing"].copy(), schedule.time.copy(), schedule.track.copy(), self.cost
        )

    @property
    def arrays(self) -> tuple[Instance, Schedule, Schedule, Scratch, Ledger]:
        return self.instance, self.schedule, self.mandatory, self.scratch, self.ledger

    @property
    def cost(self) -> tuple[int, ...]:
        return tuple(self.ledger.total.tolist())

    @property
    def effort(self) -> int:
        return int(self.scratch.query["effort"][0])

    def work_done_s(self) -> float:
        """The work since this was last asked."""
        effort, self._counted = self.effort - self._counted, self.effort
        boards, self._boards = self._boards, 0
        return effort * EFFORT_S + boards * len(self.instance.steps) * BOARD_S
