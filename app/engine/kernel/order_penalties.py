"""How long an occupation may last, and what tidying holds against each way of spending it."""

from app.engine.kernel.jit import inlined, inner
from app.engine.kernel.records import NEVER, Array

# The penalties rank the trouble that orders give: another track, then a wait at the origin, at a station and
# on the line. A train ahead of its plan, or off its reference, pays at every event, so those two are small.
EARLY = 1
OFF_REFERENCE = 2
OTHER_TRACK = 30
WAIT_AT_ORIGIN = 250
WAIT_AT_CALL = 400
# A wait that has been ordered already is less trouble than a new one.
ORDERED_WAIT_AT_ORIGIN = WAIT_AT_ORIGIN // 4
ORDERED_WAIT_DISCOUNT = WAIT_AT_CALL * 3 // 4
# A wait on the open line of up to so many seconds, and its penalty.
LINE_WAITS_S = (60, 300, 1200, 3600, 7200, 2**39)
LINE_WAIT_PENALTIES = (1500, 2000, 3000, 5000, 8000, 12000)


@inlined
def durations(steps: Array, step: int, is_run: bool, stopped: int, stopping: int) -> tuple[int, int]:
    """The least and the longest duration, but for the track's own limit.

    An event's flag says whether the train makes an unplanned stop at that call.
    """
    here = steps[step]
    if is_run:
        return here.min_s + stopped * here.start_s + stopping * here.brake_s, NEVER
    if stopped != stopping:
        return NEVER, -NEVER
    return here.min_s, here.planned_s if here.costs_stop and not stopped else NEVER


@inner
def reference_waits(steps: Array, step: int) -> bool:
    """Whether the reference path spends longer than planned on this step."""
    here = steps[step]
    return bool(
        here.reference != NEVER and here.planned_s < steps[step + 1].reference - here.reference < NEVER // 2
    )


@inlined
def band_count(is_run: bool) -> int:
    return 1 + len(LINE_WAITS_S) if is_run else 2


@inner
def band(steps: Array, step: int, is_run: bool, index: int) -> tuple[int, int, int]:
    """The durations of one band, and its penalty. Band 0 is no longer than planned."""
    here = steps[step]
    if index == 0:
        return 0, here.planned_s, 0
    shortest = here.planned_s + 1
    longest = NEVER
    penalty = WAIT_AT_CALL
    if is_run:
        shortest += LINE_WAITS_S[index - 2] if index > 1 else 0
        longest = here.planned_s + LINE_WAITS_S[index - 1]
        penalty = LINE_WAIT_PENALTIES[index - 1]
    if reference_waits(steps, step):
        penalty -= ORDERED_WAIT_DISCOUNT
    return shortest, longest, penalty
