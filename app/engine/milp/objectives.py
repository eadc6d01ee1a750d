"""The tiers: as objectives of the model, and as limits on its time windows."""

from collections.abc import Callable, Mapping, Sequence
from typing import assert_never

from app.engine.milp.parameters import Journey
from app.engine.milp.program import Sum, fixed
from app.engine.milp.variables import MilpModel, Movement
from app.engine.milp.windows import Window
from app.railway.options import Tier


def deviation(model: MilpModel, movement: Movement) -> Sum:
    """f1, with (23) to (25): z is a train's largest lateness, its final arrival included.

    No such train runs early, by (22), so (24) needs no rows.
    """
    journey = movement.journey
    if journey.interrupted:
        return []
    least = _largest_lateness(journey, [time.low for time in movement.times])
    most = _largest_lateness(journey, [time.high for time in movement.times])
    z = model.program.time(f"z_{journey.number}", least, most)
    for time, planned in zip(movement.times, journey.planned, strict=True):
        if planned is not None:
            model.program.after(z, time, -planned)
    return [(1, z)]


def transport_time(model: MilpModel, movement: Movement) -> Sum:
    """f2: an interrupted train's arrival minus its departure."""
    return [(1, movement.times[-1]), (-1, movement.times[0])] if movement.journey.interrupted else []


def interrupted_delay(model: MilpModel, movement: Movement) -> Sum:
    """Not in the paper: an interrupted train's lateness at its destination."""
    return _delay(movement, 1) if movement.journey.interrupted else []


def total_delay(model: MilpModel, movement: Movement) -> Sum:
    """Not in the paper: any train's lateness at its destination, times its weight."""
    return _delay(movement, movement.journey.train.weight)


def _delay(movement: Movement, weight: int) -> Sum:
    arrival = movement.times[-1]
    planned = _planned_arrival(movement.journey)
    # Only an arrival in the past can be early, and that counts as on time.
    return [(weight, arrival), (-weight, fixed(planned))] if arrival.low >= planned else []


_SHARES: dict[Tier, Callable[[MilpModel, Movement], Sum]] = {
    "deviation_s": deviation,
    "transport_time_s": transport_time,
    "interrupted_delay_s": interrupted_delay,
    "total_delay_s": total_delay,
}


def tier_sum(model: MilpModel, tier: Tier) -> Sum:
    model.program.begin(_SHARES[tier].__name__)
    return [term for movement in model.movements for term in _SHARES[tier](model, movement)]


def share(tier: Tier, journey: Journey, times: Sequence[int]) -> int:
    """What a journey adds to a tier if it runs at these times. Raises for a tier that is not known here."""
    delay_s = max(0, times[-1] - _planned_arrival(journey))
    match tier:
        case "total_delay_s":
            return journey.train.weight * delay_s
        case "deviation_s":
            return 0 if journey.interrupted else _largest_lateness(journey, times)
        case "interrupted_delay_s":
            return delay_s if journey.interrupted else 0
        case "transport_time_s":
            return times[-1] - times[0] if journey.interrupted else 0
    assert_never(tier)


def least_share(tier: Tier, window: Window) -> int:
    """The least that a journey can add to a tier. All but the transport time only grow with the times."""
    journey = window.journey
    if tier == "transport_time_s" and journey.interrupted and not journey.happened:
        return max(sum(leg.minimum_s for leg in journey.legs), window.low[-1] - window.high[0])
    return share(tier, journey, window.low)


def within(windows: list[Window], limits: Mapping[Tier, int]) -> list[Window]:
    """The windows without the times that would by themselves take a tier over its limit."""
    for tier, limit in limits.items():
        shares = [least_share(tier, window) for window in windows]
        slack = limit - sum(shares)
        windows = [_within(tier, w, least + slack) for w, least in zip(windows, shares, strict=True)]
    return windows


def _within(tier: Tier, window: Window, most: int) -> Window:
    """A window is left whole, which loses no plan, unless the tier charges its train."""
    journey = window.journey
    if window.low == window.high:
        return window
    if tier == "deviation_s" and not journey.interrupted:
        return window.ending_by([None if time is None else time + most for time in journey.planned])
    if tier == "total_delay_s" and journey.train.weight:
        arrival = _planned_arrival(journey) + most // journey.train.weight
    elif tier == "interrupted_delay_s" and journey.interrupted:
        arrival = _planned_arrival(journey) + most
    elif tier == "transport_time_s" and journey.interrupted:
        arrival = window.high[0] + most
    else:
        return window
    return window.arriving_by(arrival)


def _largest_lateness(journey: Journey, times: Sequence[int]) -> int:
    pairs = zip(times, journey.planned, strict=True)
    return max(0, *(time - planned for time, planned in pairs if planned is not None))


def _planned_arrival(journey: Journey) -> int:
    planned = journey.planned[-1]
    assert planned is not None
    return planned
