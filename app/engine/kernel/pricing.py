"""The inner loops of the Lagrangian bound: each train's cheapest path at given prices, and new prices.

bounds/lagrangian.py explains the bound. A path is a *band* for each event, which never falls along it, and a
*passage* from each event to the next. A *lane* is a track, a yard's entrance or the room of a diversion.
"""

import math
from typing import NamedTuple

from app.engine.kernel.jit import compiled, inlined, inner
from app.engine.kernel.records import NONE, ZERO, Array, Record, _record

# An opening, in bands. It takes a lane from the moment of its entry's band plus `enter_offset`, up to that of
# its exit's band plus `leave_offset`. A route's last passages are arrivals, none of them before `earliest`.
PASSAGE = _record(
    "event lane enter_lo enter_hi leave_lo leave_hi most_bands enter_offset leave_offset earliest"
)
# A routing's passages, which lead through so many events; and the time that its lateness counts from.
PRICED_ROUTE = _record("first_passage end_passage events first_band last_band planned room_lane")
# `beyond` is the least that the train costs on a path that is not listed. Its path is in `uses`.
PRICED_TRAIN = _record("first_route end_route weight lower_bound beyond first_use end_use")
USE = _record("lane begin end")
# The moments that a diverted train takes of its diversion's lane. More let that price move faster.
ROOM_MOMENTS = 16
# A search first looks only at paths up to so many bands dearer than the train's last.
MARGIN_BANDS = 4


class Pricing(NamedTuple):
    """The trains' paths in bands of `band_s` from `origin` on, and the prices of the lanes."""

    passages: Array
    routes: Array
    trains: Array
    origin: int
    band_s: int
    # By lane and moment. `charge` is the sum of the prices before it.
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
    # By event and band: the least charge of getting there, and the passage and band that it comes from.
    least: Array
    passage: Array
    band: Array
    window: Array
    work: Record


@inlined
def _cross(pricing: Pricing, index: int, first_band: int, last_band: int) -> None:
    """Lower the charges of a passage's exits. The entries within reach are a sliding-window minimum."""
    passage = pricing.passages[index]
    event = passage.event
    before = pricing.least[event]
    after = pricing.least[event + 1]
    charge = pricing.charge[passage.lane]
    window = pricing.window
    enter_offset = passage.enter_offset + first_band
    leave_offset = passage.leave_offset + first_band
    enter_hi = passage.enter_hi - first_band
    leave_lo = passage.leave_lo - first_band
    end = min(passage.leave_hi, last_band, passage.enter_hi + passage.most_bands) - first_band + 1
    head = tail = 0
    for band in range(passage.enter_lo - first_band, end):
        reachable = band <= enter_hi and before[band] < math.inf
        if head < tail and window[head] < band - passage.most_bands:
            head += 1
        if band >= leave_lo and (reachable or head < tail):
            entry = window[head] if head < tail else band
            leaving = charge[band + leave_offset]
            least = before[entry] - charge[entry + enter_offset] + leaving if head < tail else math.inf
            if reachable:
                directly = before[band] + max(0.0, leaving - charge[band + enter_offset])
                entry = band if directly < least else entry
                least = min(least, directly)
            if least < after[band]:
                after[band] = least
                pricing.passage[event + 1, band] = index
                pricing.band[event + 1, band] = entry
        if reachable and passage.most_bands:
            own = before[band] - charge[band + enter_offset]
            while head < tail and before[window[tail - 1]] - charge[window[tail - 1] + enter_offset] >= own:
                tail -= 1
            window[tail] = band
            tail += 1
    pricing.work.effort += 2 + max(0, end + first_band - passage.enter_lo) // 2


@inner
def _take_route(pricing: Pricing, train: Record, route: Record, most: float, best: float) -> float:
    """The least of `best` and the route's paths that cost at most `most`. Writes the winner's uses."""
    last_band = route.last_band
    if train.weight:
        latest = route.planned + int(min(most, best, 2.0**50)) // train.weight
        last_band = min(last_band, (latest - pricing.origin) // pricing.band_s)
    width = last_band - route.first_band + 1
    for event in range(route.events + 1):
        for band in range(width):
            pricing.least[event, band] = math.inf if event else 0.0
    for index in range(route.first_passage, route.end_passage):
        _cross(pricing, index, route.first_band, last_band)
    room = pricing.charge[route.room_lane, ROOM_MOMENTS]
    arrival = NONE
    for band in range(width):
        if pricing.least[route.events, band] < math.inf:
            earliest = pricing.passages[pricing.passage[route.events, band]].earliest
            time = max(earliest, pricing.origin + (band + route.first_band) * pricing.band_s)
            cost = max(train.lower_bound, train.weight * (time - route.planned))
            if cost + room + pricing.least[route.events, band] < best:
                best = cost + room + pricing.least[route.events, band]
                arrival = band
    if arrival == NONE:
        return best
    train.end_use = train.first_use + route.events + 1
    use = pricing.uses[train.first_use]
    use.lane = route.room_lane
    use.begin = 0
    use.end = ROOM_MOMENTS
    for event in range(route.events, 0, -1):
        passage = pricing.passages[pricing.passage[event, arrival]]
        use = pricing.uses[train.first_use + event]
        use.lane = passage.lane
        use.end = arrival + route.first_band + passage.leave_offset
        arrival = pricing.band[event, arrival]
        use.begin = arrival + route.first_band + passage.enter_offset
    return best


@inner
def _add_load(pricing: Pricing, train: Record, change: int) -> None:
    for use in pricing.uses[train.first_use : train.end_use]:
        # Lane 0 stands for everything that has no price.
        for moment in range(use.begin, use.end if use.lane else ZERO):
            pricing.load[use.lane, moment] += change


@compiled
def choose_paths(pricing: Pricing) -> float:
    """Give each train its cheapest path, and return the sum of their costs and charges."""
    total = 0.0
    for index in range(len(pricing.trains)):
        train = pricing.trains[index]
        _add_load(pricing, train, ZERO - 1)
        train.end_use = train.first_use
        best = float(train.beyond)
        most = pricing.value[index] + MARGIN_BANDS * pricing.band_s * train.weight
        for _ in range(2):
            for route in range(train.first_route, train.end_route):
                best = _take_route(pricing, train, pricing.routes[route], most, best)
            if best <= most:
                break
            most = best
        _add_load(pricing, train, ZERO + 1)
        pricing.value[index] = best
        total += best
    for train in pricing.trains:
        for use in pricing.uses[train.first_use : train.end_use]:
            for moment in range(use.begin, use.end if use.lane else ZERO):
                if pricing.load[use.lane, moment] > pricing.capacity[use.lane, moment]:
                    pricing.priced[use.lane, 0] = min(pricing.priced[use.lane, 0], moment)
                    pricing.priced[use.lane, 1] = max(pricing.priced[use.lane, 1], moment + 1)
    return total


@compiled
def move_prices(pricing: Pricing, improved: bool, weight: float, rise: float) -> float:
    """Set the charges for the next try, by the volume algorithm. Returns the price of all capacity.

    The prices that were tried become the best if they `improved` the bound. The loads enter the mean excess
    with `weight`. The step from the best prices along it is as long as promises the bound this `rise`.
    """
    square = 0.0
    for lane in range(len(pricing.priced)):
        prices = pricing.prices[lane]
        excess = pricing.excess[lane]
        for moment in range(pricing.priced[lane, 0], pricing.priced[lane, 1]):
            if improved:
                prices[moment] = pricing.charge[lane, moment + 1] - pricing.charge[lane, moment]
            over = pricing.load[lane, moment] - pricing.capacity[lane, moment]
            excess[moment] += weight * (over - excess[moment])
            if prices[moment] > 0 or excess[moment] > 0:
                square += excess[moment] * excess[moment]
    step = rise / max(square, 1e-3)
    rent = 0.0
    for lane in range(len(pricing.priced)):
        charge = pricing.charge[lane]
        begin = pricing.priced[lane, 0]
        end = pricing.priced[lane, 1]
        for moment in range(begin, end):
            # Whole sixteenths add up exactly, so rounding can never overstate the bound.
            price = (
                math.floor(16 * max(0.0, pricing.prices[lane, moment] + step * pricing.excess[lane, moment]))
                / 16
            )
            charge[moment + 1] = charge[moment] + price
            rent += price * pricing.capacity[lane, moment]
        for moment in range(end, len(charge) - 1 if begin < end else ZERO):
            charge[moment + 1] = charge[end]
        pricing.work.effort += max(0, end - begin) // 2
    return rent
