"""The inner loops of the Lagrangian bound: each train's cheapest path at given prices, and new prices.

bounds/lagrangian.py explains the bound. A path is a *band* for each event, which never falls along it, and a
*passage* from each event to the next. A *lane* is a track, a yard's entrance or the room of a diversion. As
in path_search.py, an event's *stop flag* says whether the train makes an unplanned stop at that call.
"""

from typing import NamedTuple

import numpy as np

from app.engine.kernel.jit import compiled, inlined, inner
from app.engine.kernel.records import NEVER, NONE, ZERO, Array, Record, _record

# An opening, in bands. It takes a lane from the moment of its entry's band plus `enter_offset`, up to that of
# its exit's band plus `leave_offset`. A route's last passages are arrivals, none of them before `earliest`.
PASSAGE = _record(
    "event lane enter_lo enter_hi leave_lo leave_hi enter_offset leave_offset earliest "
    # The bands that it loses for each stop flag of its entry and exit; NONE if it has no such entry or exit.
    "enter_running enter_stopped leave_running leave_stopping "
    "most_bands"  # how many more it may lose by waiting
)
# A routing's passages, which lead through so many events; and the time that its lateness counts from.
PRICED_ROUTE = _record("first_passage end_passage events flags first_band last_band planned room_lane")
# `beyond` is the least that the train costs on a path that is not listed. Its path is in `uses`.
PRICED_TRAIN = _record("first_route end_route weight lower_bound beyond first_use end_use")
USE = _record("lane begin end")
# The moments that a diverted train takes of its diversion's lane. More let that price move faster.
ROOM_MOMENTS = 16
# A search first looks only at paths up to so many bands dearer than the train's last.
MARGIN_BANDS = 4
# The backward pass looks for ever longer waits, by this factor.
WAIT_GROWTH = 8
# Charges are whole units, which add up exactly. Two of this many still fit in 32 bits.
MOST_CHARGE = np.int32(2**30)
# How many of each make one unit of the kernel's effort.
BANDS_AN_EFFORT = 20
MOMENTS_AN_EFFORT = 6


class Pricing(NamedTuple):
    """The trains' paths in bands of `band_s` from `origin` on, and the prices of the lanes."""

    passages: Array
    routes: Array
    trains: Array
    origin: int
    band_s: int
    unit: float
    # By lane and moment. `charge` is the sum of the prices before it, in units.
    capacity: Array
    load: Array
    charge: Array
    # The prices of the best bound so far, and the running mean of the load less the capacity.
    prices: Array
    excess: Array
    # By lane, the moments from and until which it has ever been overloaded. Only those have prices.
    priced: Array
    # By train, its cost with its charges, and the lanes that it uses.
    value: Array
    uses: Array
    # By event, stop flag and band, the least charge of getting there. The other two are working space.
    least: Array
    inside: Array
    spare: Array
    work: Record


@inlined
def _lower(
    target: Array,
    at: int,
    source: Array,
    source_at: int,
    charge: Array,
    charge_at: int,
    sign: int,
    count: int,
) -> None:
    """Lower `count` values of `target` to those of `source` plus or minus `charge`."""
    # With unsigned indices and sums of 32 bits, the compiler takes eight bands at a time.
    for index in range(count):
        offered = np.int32(source[np.uint64(source_at + index)] + sign * charge[np.uint64(charge_at + index)])
        target[np.uint64(at + index)] = min(offered, target[np.uint64(at + index)])


@inlined
def _wait(inside: Array, spare: Array, count: int, most_bands: int) -> None:
    """Lower each value to the least of the `most_bands` before it, by van Herk's sliding minimum."""
    for begin in range(0, count, most_bands + 1):
        end = min(count, begin + most_bands + 1)
        least = MOST_CHARGE
        for band in range(end - 1, begin if end < count else end, -1):
            spare[np.uint64(band + most_bands)] = least = min(least, inside[np.uint64(band)])
        least = MOST_CHARGE
        for band in range(begin, end):
            inside[np.uint64(band)] = least = min(least, inside[np.uint64(band)])
        # What the block before has left for this one, whose last band reaches back only to its first.
        for band in range(begin, min(end, begin + most_bands) if begin else begin):
            inside[np.uint64(band)] = min(inside[np.uint64(band)], spare[np.uint64(band)])


@inlined
def _cross(pricing: Pricing, passage: Record, first_band: int, last_band: int) -> None:
    """Lower the charges of a passage's exits."""
    lo = passage.enter_lo
    count = min(passage.leave_hi, last_band) - lo + 1
    entries = passage.enter_hi - lo + 1
    charge = pricing.charge[passage.lane]
    inside = pricing.inside
    for band in range(count):
        inside[band] = MOST_CHARGE
    for flag, bands in ((0, passage.enter_running), (1, passage.enter_stopped)):
        if bands != NONE:
            before = pricing.least[passage.event, flag]
            at = lo + passage.enter_offset
            _lower(inside, bands, before, lo - first_band, charge, at, -1, min(entries, count - bands))
    if passage.most_bands:
        _wait(inside, pricing.spare, count, passage.most_bands)
    for flag, bands in ((0, passage.leave_running), (1, passage.leave_stopping)):
        if bands != NONE:
            after = pricing.least[passage.event + 1, flag]
            leave = max(passage.leave_lo, lo + bands)
            at = leave + passage.leave_offset
            _lower(after, leave - first_band, inside, leave - bands - lo, charge, at, 1, lo + count - leave)
    pricing.work.effort += 2 + count // BANDS_AN_EFFORT


@inlined
def _entry(
    pricing: Pricing, passage: Record, first_band: int, leave: int, flag: int, most_bands: int
) -> tuple[int, int]:
    """The band and flag of an entry that gives an exit its charge, by so long a wait; or NEVER."""
    bands = passage.leave_stopping if flag else passage.leave_running
    if bands == NONE or not passage.leave_lo <= leave <= passage.leave_hi:
        return NEVER, NONE
    charge = pricing.charge[passage.lane]
    least = pricing.least[passage.event + 1, flag, leave - first_band]
    leaving = charge[leave + passage.leave_offset]
    for stopped, more_bands in ((ZERO, passage.enter_running), (ZERO + 1, passage.enter_stopped)):
        latest = leave - bands - more_bands
        earliest = max(passage.enter_lo, latest - min(most_bands, passage.most_bands))
        before = pricing.least[passage.event, stopped]
        for band in range(min(latest, passage.enter_hi), latest if more_bands == NONE else earliest - 1, -1):
            if before[band - first_band] - charge[band + passage.enter_offset] + leaving == least:
                return band, stopped
    return NEVER, NONE


@inner
def _trace_back(pricing: Pricing, train: Record, route: Record, arrival: int) -> None:
    """Write the uses of the cheapest path with this arrival. Finding it again is quicker than noting all."""
    end = route.end_passage
    leave = arrival
    flag = ZERO
    for event in range(route.events - 1, -1, -1):
        while pricing.passages[end - 1].event > event:
            end -= 1
        entry = NEVER
        index = end - 1
        most_bands = ZERO
        while entry == NEVER:
            if most_bands > NEVER:
                raise ValueError("No passage leads to a charge that the forward pass has found.")
            passage = pricing.passages[index]
            entry, stopped = _entry(pricing, passage, route.first_band, leave, flag, most_bands)
            index -= 1
            # Most passages are made without a wait, so that is tried on all tracks first.
            if index < route.first_passage or pricing.passages[index].event < event:
                index = end - 1
                most_bands = WAIT_GROWTH * (most_bands + 1)
        use = pricing.uses[train.first_use + event + 1]
        use.lane = passage.lane
        use.begin = entry + passage.enter_offset
        use.end = leave + passage.leave_offset
        leave = entry
        flag = stopped
    use = pricing.uses[train.first_use]
    use.lane = route.room_lane
    use.begin = 0
    use.end = ROOM_MOMENTS
    train.end_use = train.first_use + route.events + 1


@inner
def _take_route(pricing: Pricing, train: Record, route: Record, most: float, best: float) -> float:
    """The least of `best` and the route's paths that cost at most `most`. Writes the winner's uses."""
    first_band = route.first_band
    last_band = route.last_band
    if train.weight:
        latest = route.planned + int(min(most, best, 2.0**50)) // train.weight
        last_band = min(last_band, (latest - pricing.origin) // pricing.band_s)
    for event in range(route.events + 1):
        for flag in range(route.flags):
            least = pricing.least[event, flag]
            for band in range(last_band - first_band + 1):
                least[band] = MOST_CHARGE if event else 0
    room = pricing.charge[route.room_lane, ROOM_MOMENTS]
    charges = pricing.least[route.events, 0]
    arrival = NEVER
    for index in range(route.first_passage, route.end_passage):
        passage = pricing.passages[index]
        if passage.enter_lo <= last_band:
            _cross(pricing, passage, first_band, last_band)
        arrives = passage.event + 1 == route.events
        for band in range(passage.leave_lo, min(passage.leave_hi, last_band) + 1 if arrives else -NEVER):
            time = max(passage.earliest, pricing.origin + band * pricing.band_s)
            cost = max(train.lower_bound, train.weight * (time - route.planned))
            value = cost + (room + charges[band - first_band]) * pricing.unit
            if value < best:
                best = value
                arrival = band
    if arrival != NEVER:
        _trace_back(pricing, train, route, arrival)
    return best


@inlined
def _add_load(pricing: Pricing, train: Record, change: int) -> None:
    for use in pricing.uses[train.first_use : train.end_use]:
        load = pricing.load[use.lane, use.begin : use.end]
        # Lane 0 stands for everything that has no price.
        for moment in range(len(load) if use.lane else ZERO):
            load[moment] += change


@compiled
def choose_paths(pricing: Pricing) -> float:
    """Give each train its cheapest path, and return the sum of their costs and charges."""
    total = 0.0
    for index in range(len(pricing.trains)):
        train = pricing.trains[index]
        _add_load(pricing, train, ZERO - 1)
        train.end_use = train.first_use
        # A dearer path cannot be told from none.
        best = min(float(train.beyond), MOST_CHARGE * pricing.unit)
        most = pricing.value[index] + MARGIN_BANDS * pricing.band_s * train.weight
        for _ in range(2):
            for route in range(train.first_route, train.end_route):
                best = _take_route(pricing, train, pricing.routes[route], most, best)
            if best <= most or not train.weight:
                break
            most = best
        _add_load(pricing, train, ZERO + 1)
        pricing.value[index] = best
        total += best
    for train in pricing.trains:
        for use in pricing.uses[train.first_use : train.end_use]:
            priced = pricing.priced[use.lane]
            is_new = use.lane and (use.begin < priced[0] or use.end > priced[1])
            for moment in range(use.begin, use.end if is_new else use.begin):
                if pricing.load[use.lane, moment] > pricing.capacity[use.lane, moment]:
                    priced[0] = min(priced[0], moment)
                    priced[1] = max(priced[1], moment + 1)
    return total


@compiled
def move_prices(pricing: Pricing, improved: bool, weight: float, rise: float, low_price: float) -> float:
    """Set the charges for the next try, by the volume algorithm. Returns the price of all capacity.

    The prices that were tried become the best if they `improved` the bound. The loads enter the mean
    excess with `weight`. The step from the best prices along it is as long as promises the bound this `rise`.
    A price well above `low_price` moves in proportion to itself, since a few must rise far above the rest.
    """
    square = 0.0
    for lane in range(len(pricing.priced)):
        span = slice(pricing.priced[lane, 0], pricing.priced[lane, 1])
        prices = pricing.prices[lane, span]
        excess = pricing.excess[lane, span]
        load = pricing.load[lane, span]
        capacity = pricing.capacity[lane, span]
        charge = pricing.charge[lane, span.start :]
        for moment in range(len(prices) if improved else ZERO):
            prices[moment] = (charge[moment + 1] - charge[moment]) * pricing.unit
        for moment in range(len(prices)):
            excess[moment] += np.float32(weight) * (
                np.float32(load[moment] - capacity[moment]) - excess[moment]
            )
        for moment in range(len(prices)):
            if max(prices[moment], excess[moment]) > 0:
                square += (low_price + prices[moment]) * excess[moment] * excess[moment]
    step = rise / max(square, 1e-3 * low_price)
    rent = 0
    for lane in range(len(pricing.priced)):
        span = slice(pricing.priced[lane, 0], pricing.priced[lane, 1])
        prices = pricing.prices[lane, span]
        excess = pricing.excess[lane, span]
        capacity = pricing.capacity[lane, span]
        charge = pricing.charge[lane, span.start + 1 :]
        charged = 0
        for moment in range(len(prices)):
            if max(prices[moment], excess[moment]) > 0:
                price = prices[moment] + step * (low_price + prices[moment]) * excess[moment]
                units = int(min(max(0.0, price / pricing.unit), MOST_CHARGE - 1 - charged))
                charged += units
                rent += units * capacity[moment]
            charge[moment] = charged
        for moment in range(len(prices), len(charge) if len(prices) else ZERO):
            charge[np.uint64(moment)] = charged
        pricing.work.effort += len(prices) // MOMENTS_AN_EFFORT
    return rent * pricing.unit
