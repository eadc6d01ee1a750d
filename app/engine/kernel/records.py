"""The arrays that the kernel works on.

A train has one or more *routings*: its planned route, and any others that the job allows. The events of all
routings lie end to end in one array of *steps*; a step is an event and the occupation that it begins. A
*stay* is an occupation with its track and times. An *opening* is a safe interval: a free gap on one track. A
train's *kept* path is its plan or forecast, by keeping which it earns waivers of the separation rule.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# One row of an array of records. The kernel reads `row.field`, and Python `row["field"]`.
Record = Any


def _constant(value: int) -> int:
    """Numba compiles a callee anew for each Python integer passed to it, but once for NumPy's."""
    constant: Any = np.int64(value)
    return constant  # type: ignore[no-any-return]


def _record(fields: str) -> np.dtype[Any]:
    return np.dtype([(field, np.int64) for field in fields.split()], align=True)


def new_record(fields: np.dtype[Any]) -> Record:
    return np.zeros(1, fields)[0]


def table_of(rows: Iterable[Mapping[str, Any]], record: np.dtype[Any]) -> Array:
    """An array of records, from rows that name every field."""
    return np.array([tuple(row[field] for field in record.names or ()) for row in rows], record)


NEVER = _constant(2**40)
NONE = _constant(-1)
ZERO = _constant(0)

# The marks by which an occupation can share in a waiver of the separation rule.
AS_PLANNED, AS_PASSENGER, AS_FORECAST = MARKS = 1, 2, 4
ALL_MARKS = sum(MARKS)
# What a tier measures of a train: its worst lateness at any event, its lateness at its destination, or the
# time from its departure to its arrival. A train's `goal` is the measure that its own path minimises.
WORST_LATENESS, ARRIVAL_LATENESS, JOURNEY_TIME = MEASURES = range(3)
# What a path search minimises beside time: nothing; the trains in its way; the orders that it needs.
NO_PENALTIES, CONFLICT_PENALTIES, ORDER_PENALTIES = map(_constant, range(3))
# Which times and tracks a path is held to: none; the kept ones; the reference's.
UNPINNED, TO_KEPT, TO_REFERENCE = map(_constant, range(3))

STEP = _record(
    "train place forward entered "
    "planned "  # what the event's lateness counts from; NEVER off the planned route
    "min_s planned_s "
    "limit_s hold "  # the longest stay, but for the tracks in the bit set `hold`
    "may_stand_until "  # on its kept track, a train with an estimate may stay until then in any case
    "costs_stop brake_s start_s "  # a call where standing costs time; what a run loses to such calls
    "rest_s "  # the least time from the event to the end of the routing
    "kept kept_track marks "  # the time and track that earn the occupation its marks
    "reference reference_track"  # what tidying keeps to
)
# An event's bounds, and the bit set of tracks that its occupation may use.
WINDOW = _record("lo hi usable")
ROUTING = _record(
    "train first last "
    "first_active "  # the first step that can still be in another train's way
    "start "  # the last event that has happened, or else the first
    "origin end diversion penalty_s "
    "on_plan arrival_marks "  # two trains that arrive then, and share a mark, need no gap
    "past_late_s"
)
TRAIN = _record(
    "first_routing end_routing reference_routing freight interrupted weight goal "
    "barred "  # closures apply to it
    "fixed "  # it has no choice of time or track
    "settled "  # its kept path is known to suit the other settled trains
    "present"  # without this the problem is solved as if the train did not run
)
# A yard has 0 blocks, which stands for unlimited room.
PLACE = _record("first_track headway_s blocks")
TRACK = _record("first_stay first_blockage end_blockage")
BLOCKAGE = _record("start end")
CLOSURE = _record(
    "yard start end gap_s arrivals departures "
    "room_index"  # a routing with this `diversion` may arrive while it is closed; NONE if none may
)
# Two trains under way on one track, which leave it in this order.
EXIT_ORDER = _record(
    "leader follower gap_s "
    "leader_kept follower_kept "  # the order is waived if both leave at these times; NONE if it never is
    "leader_gone"  # it has left already, at `leader_kept`
)

# `max_exit` is the latest exit of this stay and all before it on the track. A mandatory stay is from the
# latest entry to the earliest exit, so on a track of one block it can end up to a headway before it begins.
STAY = _record("entry exit max_exit step train forward marks entered")
# `routing` is NONE while a train is removed. `occupying` is the routing whose stays are in the schedule.
TRAIN_STATUS = _record("routing occupying end arrival on_plan arrival_marks leaves")
# Any entry in [enter_lo, enter_hi] and exit in [leave_lo, leave_hi] on the track disturb nobody.
OPENING = _record(
    "step track enter_lo enter_hi leave_lo leave_hi longest_s penalty "
    "exempt"  # it is the forecast run, which loses nothing to a stop at either end
)
# Times at which an event can happen, and the least penalty of getting there.
SPAN = _record("lo hi penalty")
# What is asked of one train's path.
PATH_REQUEST = _record(
    "depart_from arrive_by late_cap_s penalties pin "
    "early_until "  # up to this step the train runs as early as it can, and from there as late
    "lookback_s "  # how long before it must that a train may move on from its long wait
    # Up to step `wait_at` the train could still arrive by `early_by`, and after it not before `late_from`.
    "wait_at early_by late_from "
    "conflict_noise "  # the most that is added at random to an ejecting path's penalties
    "noise_factor "  # by how much that may exceed its least value
    "retry_percent"  # how often a train that misses the yard's first opening looks back further
)
# How much of each buffer is in use. After an overflow a search may have missed paths, and proves nothing.
BUFFER_USE = _record("openings spans candidates overflow")
# Effort counts the kernel's elementary steps, which gives deterministic jobs a clock.
WORK_COUNTER = _record("effort")
RNG = _record("state")
# How many trains the present move has in its queue, and in its undo log.
MOVE = _record("queued logged")


class Instance(NamedTuple):
    """A problem as arrays. Narrowing it replaces `windows`."""

    steps: Array
    windows: Array
    routings: Array
    trains: Array
    places: Array
    tracks: Array
    blockages: Array
    closures: Array
    exit_orders: Array
    # The freight trains that can end at a yard with an arrival gap.
    queuers: Array
    # By a routing's `diversion`, how many more trains may take such a one: to another yard, or a closed one.
    room: Array
    # What each tier measures; and by train and tier, what a second of that costs.
    measures: Array
    weights: Array
    now: int


class Schedule(NamedTuple):
    """Who is on each track when, and each train's path. A removed train leaves only its mandatory stays."""

    stays: Array
    # By track, the number of its stays.
    counts: Array
    statuses: Array
    time: Array
    track: Array
    # By step, where in `stays` to look for it.
    stay_track: Array
    stay_entry: Array


class Scratch(NamedTuple):
    """Working space for finding one train's path."""

    request: Record
    usage: Record
    work: Record
    rng: Record
    openings: Array
    # By event of the routing, where its openings begin; and by event and stop flag, its range of spans.
    first_opening: Array
    span_range: Array
    spans: Array
    candidates: Array
    spare: Array
    # By tier, the least cost of the train's routings so far.
    least_cost: Array


class SearchState(NamedTuple):
    """The plan's cost, the trains that wait to be inserted, and the undo log of the present move."""

    # By train and tier. A removed train costs its lower bound.
    cost: Array
    lower_bound: Array
    total: Array
    # A move is given up once `total` passes this in the order of the tiers.
    ceiling: Array
    move: Record
    # The removed trains; and by train its key, of which the lowest is inserted first.
    queue: Array
    keys: Array
    # The trains that the move has touched, and their paths before it.
    undo_log: Array
    saved_routing: Array
    saved_time: Array
    saved_track: Array
    # Room for the results of `flag_conflicts`, by train and by place.
    flags: Array
    crowded: Array


# The annealing's settings, which heuristic/annealing.py explains.
TUNING = np.dtype(
    [(field, np.int64) for field in ("tier", "until_effort", "most_removed", "ejections", "longest_shift")]
    + [(field, np.float64) for field in ("temperature", "ejection_share", "shift_share")],
    align=True,
)
