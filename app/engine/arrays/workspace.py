"""The arrays that one thread searches in."""

import mmap

import numpy as np

from app.engine.arrays import Solution
from app.engine.kernel import records
from app.engine.kernel.occupancy import copy_stays, insert_all
from app.engine.kernel.records import NONE, Array, Instance, Schedule, Scratch, SearchState, new_record
from app.engine.kernel.undo_log import UNSAVED, update_costs

# Memory is taken only as it is touched. A search that needs more reports an overflow, and proves nothing.
MOST_OPENINGS = 1_000_000
MOST_SPANS = 1_000_000
MOST_CANDIDATES = 200_000
# Roughly what a unit of the kernel's effort takes, for jobs that count work in place of time.
EFFORT_S = 2.5e-8
# Likewise for each step of the instance, to set up one schedule and to compile the problem.
SCHEDULE_S = 2e-7
COMPILE_S = 2e-6
# From this size on, NumPy asks Linux for huge pages.
HUGE_BYTES = 2**22


def _reserve(count: int, record: np.dtype[np.void]) -> Array:
    """An array that is seldom filled. In small pages, its unused room costs nothing."""
    size = count * record.itemsize
    if size < HUGE_BYTES:
        return np.empty(count, record)
    return np.frombuffer(mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE), record)


def _room_for_stays(instance: Instance) -> Array:
    """Each track has room for every train that might use it."""
    return _reserve(int(instance.tracks["first_stay"][-1]), records.STAY)


def mandatory_schedule(instance: Instance, like: Schedule | None = None) -> Schedule:
    """A schedule with every train removed. Another of the same problem saves inserting fixed ones again."""
    if like is None:
        like = Schedule(
            stays=_room_for_stays(instance),
            counts=np.zeros(len(instance.tracks), np.int64),
            statuses=np.full(len(instance.trains), NONE, records.TRAIN_STATUS),
            time=instance.steps["kept"].copy(),
            track=instance.steps["kept_track"].copy(),
            stay_track=np.full(len(instance.steps), NONE),
            stay_entry=np.empty(len(instance.steps), np.int64),
        )
    return schedule_with(instance, like, np.full(len(instance.trains), NONE))


def schedule_with(
    instance: Instance, mandatory: Schedule, routings: Array, solution: Solution | None = None
) -> Schedule:
    """A new schedule, with each train that has a routing on the solution's path, or else its kept one."""
    stays = _room_for_stays(instance)
    copy_stays(instance, mandatory, stays)
    schedule = Schedule(
        stays=stays,
        counts=mandatory.counts.copy(),
        statuses=mandatory.statuses.copy(),
        time=(solution.time if solution else instance.steps["kept"]).copy(),
        track=(solution.track if solution else instance.steps["kept_track"]).copy(),
        stay_track=mandatory.stay_track.copy(),
        stay_entry=mandatory.stay_entry.copy(),
    )
    insert_all(instance, schedule, routings)
    return schedule


def new_scratch(instance: Instance, seed: int = 0) -> Scratch:
    events = int((instance.routings["last"] - instance.routings["first"]).max(initial=0)) + 2
    rng = new_record(records.RNG)
    rng["state"] = np.random.default_rng(seed).integers(2**62)
    return Scratch(
        request=new_record(records.PATH_REQUEST),
        usage=new_record(records.BUFFER_USE),
        work=new_record(records.WORK_COUNTER),
        rng=rng,
        openings=_reserve(MOST_OPENINGS, records.OPENING),
        first_opening=np.zeros(events, np.int64),
        span_range=np.zeros((events, 2, 2), np.int64),
        spans=_reserve(MOST_SPANS, records.SPAN),
        candidates=np.empty(MOST_CANDIDATES, records.SPAN),
        spare=np.empty(MOST_CANDIDATES + 1, records.SPAN),
        least_cost=np.zeros(len(instance.measures), np.int64),
    )


class Workspace:
    """A plan under construction in `schedule`, beside a `mandatory` one from which every train is removed."""

    def __init__(self, instance: Instance, mandatory: Schedule, lower_bounds: Array, seed: int) -> None:
        trains, tiers = instance.weights.shape
        steps = len(instance.steps)
        self.instance = instance
        self.scratch = new_scratch(instance, seed)
        self.mandatory = mandatory_schedule(instance, mandatory)
        self.schedule = self.mandatory
        self.state = SearchState(
            cost=np.zeros((trains, tiers), np.int64),
            lower_bound=lower_bounds,
            total=np.zeros(tiers, np.int64),
            ceiling=np.full(tiers, np.iinfo(np.int64).max),
            queue=np.empty(2 * trains + 1, np.int64),
            move=new_record(records.MOVE),
            undo_log=np.empty(trains, np.int64),
            saved_routing=np.full(trains, UNSAVED),
            saved_time=np.empty(steps, np.int64),
            saved_track=np.empty(steps, np.int64),
            flags=np.zeros(trains, np.int64),
            crowded=np.zeros(len(instance.places), np.int64),
            keys=np.zeros(trains, np.int64),
        )
        self._counted = 0
        self._setups = 1

    def start_from(self, routings: Array, solution: Solution | None = None) -> None:
        """Insert the trains that have a routing, on the solution's paths or else their kept ones."""
        self.schedule = schedule_with(self.instance, self.mandatory, routings, solution)
        self._setups += 1
        self.state.saved_routing[:] = UNSAVED
        self.state.ceiling[:] = np.iinfo(np.int64).max
        self.state.move["queued"] = 0
        self.state.move["logged"] = 0
        update_costs(self.instance, self.schedule, self.state)

    def load(self, solution: Solution) -> None:
        self.start_from(solution.routing, solution)

    def costs_of(self, solution: Solution) -> Array:
        """By train and tier, what a plan costs."""
        statuses = self.schedule.statuses.copy()
        statuses["routing"] = solution.routing
        state = self.state._replace(
            cost=np.zeros_like(self.state.cost), total=np.zeros_like(self.state.total)
        )
        update_costs(self.instance, self.schedule._replace(statuses=statuses, time=solution.time), state)
        return state.cost

    def solution(self) -> Solution:
        schedule = self.schedule
        return Solution(
            schedule.statuses["routing"].copy(), schedule.time.copy(), schedule.track.copy(), self.cost
        )

    @property
    def arrays(self) -> tuple[Instance, Schedule, Schedule, Scratch, SearchState]:
        return self.instance, self.schedule, self.mandatory, self.scratch, self.state

    @property
    def cost(self) -> tuple[int, ...]:
        return tuple(self.state.total.tolist())

    @property
    def effort(self) -> int:
        return int(self.scratch.work["effort"])

    @property
    def queued(self) -> int:
        return int(self.state.move["queued"])

    def work_done_s(self) -> float:
        """The work since this was last asked."""
        work_s = (self.effort - self._counted) * EFFORT_S + self._setups * len(
            self.instance.steps
        ) * SCHEDULE_S
        self._counted = self.effort
        self._setups = 0
        return work_s
