"""Tiny random requests, in whole seconds, in which trains get in each other's way.

A request follows from its seed alone: `print(describe(random_request(seed, live=...)))` shows one.
"""

import random
from dataclasses import replace
from itertools import pairwise

from hypothesis import strategies as st

from app.railway.conflicts import conflicts
from app.railway.errors import InputError
from app.railway.network import Network, SegmentTrack
from app.railway.options import Decision, Diversion, Estimate, JobOptions
from app.railway.request import Request, build_problem
from app.railway.result import CheckedPlan
from app.railway.timetable_json.dump import timetable_document
from app.railway.timetable_json.parse import read_timetable
from tests.support import railway
from tests.support.exhaustive import best_plan
from tests.support.railway import ORIGIN, at

# The values of `live`: a plain closure; the live options; those with real traffic in either scope; and
# those with decisions, needs, and yards that have parts or take some trains.
KINDS = [False, True, "real", "decided"]


class Drawn(Request):
    """A request that prints as the call that makes it, which is what a failing test should show."""

    def __repr__(self):
        return self.__dict__.get("call") or describe(self)

    def _repr_pretty_(self, printer, cycle):
        printer.text(repr(self))


def requests(live=False):
    """The Hypothesis strategy."""
    return st.integers(0, 2**32).map(lambda seed: random_request(seed, live=live))


def random_request(seed, live=False):
    """Without `live`: one closure of arrivals, and no option of live operation."""
    dice = _Dice(f"{seed} {live}")
    timetable = _timetable(dice, live)
    request = _request(dice, _equipped(dice, timetable) if live == "decided" else timetable, live)
    if live == "real":
        request = _real_traffic(dice, request)
        for _ in range(dice.choice([0, 1, 1, 2])):
            request = _real_traffic(dice, _replanned(dice, request))
    elif live == "decided":
        request = _with_parts_and_room(dice, request)
        request = _decided(dice, _real_traffic(dice, request) if dice.chance(0.4) else request)
        if dice.chance(0.35):
            undecided = _replanned(dice, request, positions=(), decisions=())
            request = _decided(dice, _real_traffic(dice, undecided) if dice.chance(0.5) else undecided)
    elif live and dice.chance(0.35):
        request = _replanned(dice, request)
    if live is True and dice.chance(0.4):
        request = _reported(dice, request)
    drawn = Drawn(request.source, request.closures, request.options, request.in_force)
    drawn.__dict__["call"] = f"random_request({seed}, live={live!r})"
    return drawn


def describe(request):
    """The whole request, with times in seconds after ORIGIN."""

    def shown(path):
        return f"{' '.join(path.route)} {[time - ORIGIN for time in path.times]} tracks {list(path.tracks)}"

    network, problem = request.source.network, build_problem(request)
    places = [*network.locations.values(), *network.segments.values()]
    lines = [str(place.model_dump(exclude_defaults=True)) for place in places]
    for train in problem.timetable.trains.values():
        past = problem.past[train.id]
        lines.append(
            f"{train.id} {shown(train.planned)}, {past.count} events past, {replace(train, planned=None)}"
        )
        if past.path != train.planned:
            lines.append(f"   in force or reported: {shown(past.path)}")
    for period in (*problem.closures, *problem.blockages):
        lines.append(str(replace(period, start=period.start - ORIGIN, end=period.end - ORIGIN)))
    options = request.options.model_dump(exclude_defaults=True, exclude={"now", "positions", "blockages"})
    lines.append(f"now {problem.now - ORIGIN}, interrupted {list(problem.interrupted)}, {options}")
    return "\n".join([*lines, f"freight runs {request.source.freight_runs}"])


class _Dice(random.Random):
    def chance(self, probability):
        return self.random() < probability

    def maybe(self, probability, low, high, otherwise=None):
        return self.randint(low, high) if self.chance(probability) else otherwise


def _network(dice, live):
    """A line from A to B, the yard that closes; perhaps with a branch from C and a loop through X."""
    main = ["A", *(f"S{n}" for n in range(1, dice.choice([1, 2, 2, 2, 3]) + 1)), "B"]
    links = list(pairwise(main))
    if dice.chance(0.5 if live else 0.3):
        links.append(("C", dice.choice(main[1:])))
    if dice.chance(0.45 if live else 0.15):
        leave, rejoin = sorted(dice.sample(range(len(main)), 2))
        direct = rejoin - leave > 1 and dice.chance(0.4)
        links += [(main[leave], main[rejoin])] if direct else [(main[leave], "X"), ("X", main[rejoin])]
    locations = []
    for name in dict.fromkeys(name for link in links for name in link):
        neighbours = [other for link in links if name in link for other in link if other != name]
        is_yard = dice.chance(0.8 if name in "ABC" else 0.12)
        locations.append(railway.yard(name) if is_yard else _station(dice, name, neighbours))
    return Network(locations, [_segment(dice, *dice.sample(link, 2)) for link in links])


def _station(dice, name, neighbours):
    tracks = []
    for number in range(1, dice.choice([1, 2, 2, 2, 2, 3]) + 1):
        hold = dice.chance(0.25 if number == 1 else 0.8)
        track = railway.track(
            str(number),
            hold=hold,
            kinds=dice.choices([("passenger", "freight"), ("freight",), ("passenger",)], [7, 2, 1])[0],
            platform=dice.chance(0.4),
            length_m=dice.choice([None, None, 400, 600]),
            hold_toward=dice.choice(neighbours) if hold and dice.chance(0.2) else None,
        )
        tracks.append(track)
    return railway.station(name, *tracks, headway_s=dice.choice([1, 1, 2, 3]))


def _segment(dice, start, end):
    both_ways = (SegmentTrack(id="1"), SegmentTrack(id="2"))
    return railway.segment(
        start,
        end,
        dice.choices([None, railway.DOUBLE, both_ways], [5, 4, 1])[0],
        headway_s=dice.choice([1, 1, 2, 3]),
        blocks=dice.choice([1, 1, 1, 2, 2, 3]),
        freight_run_s=dice.maybe(0.6, 0, 4),
    )


def _timetable(dice, live):
    network, trains = _network(dice, live), []
    for number in range(1, dice.choice([2, 3, 4, 4, 5] if live else [3, 4, 4, 5, 5, 6]) + 1):
        kind = "freight" if number == 1 or dice.chance(0.6) else "passenger"
        inbound = number == 1 or dice.chance(0.65)
        known = len(conflicts(railway.timetable(network, *trains)))
        for _ in range(1 if dice.chance(0.08) else 12):
            train = _train(dice, network, f"{kind[0].upper()}{number}", kind, inbound, live)
            if len(conflicts(railway.timetable(network, *trains, train))) == known:
                break
        trains.append(train)
    # Through the reader, so that every draw is a timetable that a user could upload.
    return read_timetable(timetable_document(railway.timetable(network, *trains))).timetable


def _route(dice, network, inbound):
    route = ["B" if inbound or dice.chance(0.7) else dice.choice(list(network.locations))]
    while len(route) < 5 and (len(route) < 2 or dice.chance(0.9)):
        onward = [name for name in network.neighbours[route[-1]] if name not in route]
        if len(route) > 1 and dice.chance(0.06):
            onward = [route[-2]]
        if not onward:
            break
        route.append(dice.choice(onward))
    return route[::-1] if inbound or dice.chance(0.25) else route


def _train(dice, network, name, kind, inbound, live):
    route = _route(dice, network, inbound)
    times, tracks, minimums = [dice.randint(0, 4) if name == "F1" else dice.randint(0, 16)], [], []
    for occupation in range(2 * len(route) - 3):
        length = dice.choice([0, 0, 0, 1, 2, 3] if occupation % 2 else [0, 1, 1, 2, 2, 2, 3, 3, 4])
        times.append(times[-1] + length)
        minimums.append(dice.maybe(0.3, 0, length, otherwise=length))
        tracks.append(_planned_track(dice, network.place(route, occupation), route[occupation // 2]))
    dwells = [times[k + 1] - times[k] for k in range(1, len(tracks), 2)]
    stopping_costs = {cost: dice.maybe(0.3 if live else 0, 1, 2, 0) for cost in ("brake_s", "start_s")}
    return railway.train(
        name,
        route,
        times,
        tracks,
        kind=kind,
        minimums=minimums,
        stops=[True, *((dwell > 0) != dice.chance(0.15) for dwell in dwells), True],
        length_m=dice.choice([None, 400, 500, 700]),
        weight=dice.choice([1, 1, 2, 3]),
        **stopping_costs,
    )


def _planned_track(dice, place, comes_from):
    if place.tracks == railway.DOUBLE and dice.chance(0.95):
        return "1" if comes_from == place.from_ else "2"
    if not place.tracks:
        return None
    return "1" if dice.chance(0.5) else dice.choice(place.tracks).id


def _closure(dice, train, affects):
    """Nearly always one that the train runs into."""
    end = 0 if affects == "departures" else -1
    due = train.planned.times[end] - ORIGIN + dice.maybe(0.05, -6, 6, otherwise=0)
    start, until = due - dice.randint(0, dice.choice([4, 10])), due + dice.randint(1, 16)
    gap_s = dice.maybe(0.5, 1, 5, otherwise=0)
    return railway.closure(train.planned.route[end], start, until, arrival_gap_s=gap_s, affects=affects)


def _request(dice, timetable, live):
    trains = list(timetable.trains.values())
    freight = [train for train in trains if train.kind == "freight"]
    closures = [_closure(dice, trains[0], "both" if live and dice.chance(0.3) else "arrivals")]
    if live and dice.chance(0.3):
        closures.append(_closure(dice, dice.choice(freight), dice.choice(["arrivals", "departures", "both"])))
    start = min(closure.period().start for closure in closures) - ORIGIN
    options = {
        "objective": dice.choices(["deviation", "transport_time", "total_delay", "feasible"], [3, 3, 3, 1])[
            0
        ],
        "now": at(dice.maybe(0.35, start - 8, start + 2)),
        "recovery_s": dice.maybe(0.3, 0, 6),
        "arrival_window_s": dice.maybe(0.3, 0, 9),
        "admit": [train.id for train in freight if dice.chance(0.04)],
        "retrack_passenger": dice.chance(0.3),
    }
    if live:
        options |= _live_options(dice, timetable, start)
        if options["blockages"] and dice.chance(0.15):
            closures = []
    return Request(timetable, tuple(closures), JobOptions(**options))


def _live_options(dice, timetable, start):
    yards = dice.sample(list(timetable.network.locations), dice.choice([0, 0, 0, 1, 1, 2]))
    return {
        "blockages": _blockages(dice, timetable, start),
        "diversions": [
            Diversion(yard=yard, penalty_s=dice.randint(0, 10), max_trains=dice.maybe(0.5, 0, 2))
            for yard in yards
        ],
        "reroute": dice.chance(0.35),
        "max_line_wait_s": dice.maybe(0.3, 0, 4),
        "max_passenger_delay_s": dice.maybe(0.35, 0, 8),
    }


def _blockages(dice, timetable, start):
    blockages = []
    for _ in range(dice.choice([0, 0, 0, 0, 1, 1, 2])):
        path = dice.choice(list(timetable.trains.values())).planned
        occupation = dice.randrange(len(path.tracks))
        place = timetable.network.place(path.route, occupation)
        if place.tracks:
            begins = dice.choice([start, path.times[occupation] - ORIGIN]) + dice.randint(-3, 3)
            where = {"location" if occupation % 2 else "segment": place.id}
            tracks = [dice.choice(place.tracks).id] if dice.chance(0.7) else []
            blockages.append(railway.blockage(begins, begins + dice.randint(1, 8), tracks=tracks, **where))
    return blockages


def _replanned(dice, base, **overrides):
    """A little later, with the base's best plan in force, the closures' ends move and options change."""
    problem = build_problem(base)
    paths = best_plan(problem)
    if paths is None:
        return replace(base, options=base.options.model_copy(update=overrides))
    closures = []
    for closure in base.closures:
        period = closure.period()
        end = max(period.start + 1, period.end + dice.randint(-5, 6))
        closures.append(closure.model_copy(update={"end": at(end - ORIGIN)}))
    now = problem.now - ORIGIN + dice.randint(0, 9)
    fresh = _live_options(dice, base.source, now)
    changes = {name: value for name, value in fresh.items() if dice.chance(0.3) and (value or closures)}
    options = JobOptions(**{**dict(base.options), **changes, **overrides, "now": at(now)})
    return Request(base.source, tuple(closures), options, CheckedPlan(problem, paths, None, 1).in_force())


def _real_traffic(dice, request):
    """Most trains are off their times, some have estimates, and orders may take time."""
    options = {
        "scope": "closure" if dice.chance(0.75) else "network",
        "positions": (),
        "estimates": (),
        "notice_s": 0,
    }
    request = _reported(
        dice, replace(request, options=request.options.model_copy(update=options)), most=4, early_s=4
    )
    estimates = [
        Estimate(
            train=train.id,
            location=dice.choice([None, *train.planned.route[:-1]]),
            delay_s=dice.randint(0, 8),
        )
        for train in request.source.trains.values()
        if dice.chance(0.2)
    ]
    options = {"estimates": tuple(estimates), "notice_s": dice.maybe(0.3, 1, 3, otherwise=0)}
    return replace(request, options=request.options.model_copy(update=options))


def _reported(dice, request, most=2, early_s=1):
    """Trains are reported a little late or early, at about the place where they should be."""
    problem, positions = build_problem(request), []
    started = [
        train for train, past in problem.past.items() if past.path.times[0] <= problem.now + early_s + 1
    ]
    for train in dice.sample(started, min(len(started), dice.randint(1, most))):
        past = problem.past[train]
        event = min(max(0, past.count - dice.choice([0, 1, 1, 2, 3])), len(past.path.times) - 1)
        time = min(problem.now, past.path.times[event] + dice.randint(-early_s, 5)) - ORIGIN
        fields = {"arrival" if event % 2 else "departure": time, "call": (event + 1) // 2}
        if event < len(past.path.tracks) and dice.chance(0.3):
            tracks = problem.timetable.network.place(past.path.route, event).tracks
            fields["track" if event % 2 else "segment_track"] = dice.choice(tracks).id if tracks else None
        if most > 2 and dice.chance(0.25):
            fields["as_of"] = at(dice.randint(time, problem.now - ORIGIN))
        positions.append(railway.position(train, past.path.route[fields["call"]], **fields))
    return replace(request, options=request.options.model_copy(update={"positions": tuple(positions)}))


def _equipped(dice, timetable):
    def offering(place):
        choices = [None, None, (), ("electric",), ("electric", "heavy")]
        tracks = tuple(track.model_copy(update={"offers": dice.choice(choices)}) for track in place.tracks)
        return place.model_copy(update={"tracks": tracks})

    network = timetable.network
    places = ([*map(offering, kind.values())] for kind in (network.locations, network.segments))
    needs = [(), (), (), ("electric",), ("electric", "heavy")]
    trains = {name: replace(train, needs=dice.choice(needs)) for name, train in timetable.trains.items()}
    return replace(timetable, network=Network(*places), trains=trains)


def _unless_refused(request, changed):
    try:
        build_problem(changed)
    except InputError:
        return request
    return changed


def _with_parts_and_room(dice, request):
    for index, closure in enumerate(request.closures):
        parts = (dice.choice(list(request.source.network.locations)),) if dice.chance(0.35) else ()
        changed = closure.model_copy(update={"parts": parts, "takes_trains": dice.maybe(0.45, 1, 2, 0)})
        closures = (*request.closures[:index], changed, *request.closures[index + 1 :])
        request = _unless_refused(request, replace(request, closures=closures))
    return request


def _decided(dice, request):
    now, network = build_problem(request).now - ORIGIN, request.source.network
    for _ in range(dice.choice([0, 1, 2, 2, 3, 4])):
        trains = list(request.source.trains.values())
        train = dice.choice([it for it in trains if it.kind == "freight" or dice.chance(0.3)])
        location = dice.choice(train.planned.route if dice.chance(0.9) else list(network.locations))
        tracks = [track.id for track in network.locations[location].tracks]
        until = dice.choice([None, at(now + dice.randint(0, 20))])
        fields = dice.choices(
            [
                {"code": "hold", "location": location, "until": until, "track": dice.choice([None, *tracks])},
                {
                    "code": "no_hold",
                    **dice.choice([{}, {"location": location}, {"location": location, "train": None}]),
                },
                {"code": "arrive_by", "time": at(train.planned.times[-1] - ORIGIN + dice.randint(0, 20))},
                {"code": "divert", "yard": dice.choice(list(network.locations))},
                {"code": dice.choice(["admit", "wait_on_line", "cancel", "manual"])},
            ],
            [4, 2, 1, 2, 3],
        )[0]
        decisions = (*request.options.decisions, Decision(**{"train": train.id, **fields}))
        options = request.options.model_copy(update={"decisions": decisions})
        request = _unless_refused(request, replace(request, options=options))
    return request
