"""From a plan to its precedence graph, and back."""

import numpy as np

from app.engine.arrays import Solution
from app.engine.kernel.precedence import (
    CHAIN,
    CHANGE,
    GRAPH_USE,
    MOST_RETIMINGS,
    NODE,
    PrecedenceGraph,
    prepare,
)
from app.engine.kernel.records import JOURNEY_TIME, NEVER, NONE, Array, Instance, new_record
from app.engine.kernel.reordering import MOST_CHANGES, MOST_REPAIRS

# How far past its window an event may be pushed. Less gives up a hopeless change sooner, and some good ones.
MOST_OVERDUE_S = 3000


def precedence_graph(instance: Instance, solution: Solution, costs: Array, tier: int) -> PrecedenceGraph:
    """The graph of a valid plan, whose costs by train and tier are given. Its events are brought forward.

    Overdue trains will pay on `tier`, once the caller has set their penalties.
    """
    running = solution.routing != NONE
    routings = instance.routings[solution.routing[running]]
    steps = _ranges(routings["first_active"], routings["last"] + 1)
    nodes = np.zeros(len(instance.steps), NODE)
    # The kernel looks at the steps just before a train's first, which must hold nobody up.
    nodes["lane"][routings["first_active"] - 1] = NONE
    nodes[steps] = _nodes(instance, solution, steps)
    lanes = len(instance.tracks) + len(instance.places)
    _keep_to_the_yards(instance, solution, routings, nodes)
    _bar_blocked_tracks(instance, solution.time, nodes, steps[nodes["blocks"][steps] > 0])
    _freeze_exempt(solution.time, nodes, _ranges(routings["start"], routings["last"]))
    order = _order(nodes, solution.time, steps[nodes["lane"][steps] != NONE], lanes)
    slot = np.empty(len(nodes) + lanes + 1, np.int64)
    slot[order] = np.arange(len(order))
    chains = np.full(len(running), NONE, CHAIN)
    chains["overdue_s"] = 0
    chains["routing"] = solution.routing
    chains["start"][running] = routings["start"]
    chains["last"][running] = routings["last"]
    longest = int((routings["last"] - routings["start"]).max(initial=0)) + 1
    graph = PrecedenceGraph(
        nodes=nodes,
        time=solution.time.copy(),
        order=order,
        slot=slot,
        chains=chains,
        stale=np.empty(len(chains), np.int64),
        # Each change of a move may relink a whole train twice, be repaired, and retime as much as it may.
        changes=np.empty(MOST_CHANGES * ((2 + MOST_RETIMINGS) * longest + MOST_REPAIRS), CHANGE),
        usage=new_record(GRAPH_USE),
        cost=np.vstack([costs, costs.sum(axis=0)]),
        penalty=np.zeros(len(chains)),
        tier=tier,
        trial=np.empty(len(nodes), np.int64),
    )
    nodes["due"][steps] = nodes["hi"][steps]
    prepare(instance, graph)
    nodes["hi"][steps[nodes["lo"][steps] < nodes["hi"][steps]]] += MOST_OVERDUE_S
    return graph


def solution_of(graph: PrecedenceGraph, start: Solution) -> Solution:
    """What a graph holds now, with any penalties in its cost. It was made from `start`."""
    steps = graph.order[graph.order >= 0]
    steps = steps[graph.nodes["blocks"][steps] > 0]
    track = start.track.copy()
    track[steps] = graph.nodes["lane"][steps] - graph.nodes["first_lane"][steps]
    return Solution(start.routing, graph.time.copy(), track, tuple(graph.cost[-1].tolist()))


def _ranges(begins: Array, ends: Array) -> Array:
    """The numbers of several ranges, end to end."""
    lengths = ends - begins
    numbers: Array = np.repeat(ends - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
    return numbers


def _nodes(instance: Instance, solution: Solution, steps: Array) -> Array:
    own = instance.steps[steps]
    places = instance.places[own["place"]]
    windows = instance.windows[steps]
    routings = instance.routings[solution.routing[own["train"]]]
    nodes = np.empty(len(steps), NODE)
    for field in ("min_s", "limit_s", "hold", "train", "forward", "entered"):
        nodes[field] = own[field]
    for field in ("lo", "hi", "usable"):
        nodes[field] = windows[field]
    is_last = steps == routings["last"]
    nodes["headway_s"] = places["headway_s"]
    nodes["blocks"] = np.where(is_last, 0, places["blocks"])
    nodes["first_lane"] = places["first_track"]
    nodes["lane"] = np.where(nodes["blocks"] > 0, places["first_track"] + solution.track[steps], NONE)
    nodes["limit_s"][(nodes["blocks"] == 0) & (own["hold"] != 0)] = NEVER
    nodes["frozen"] = instance.trains["fixed"][own["train"]]
    nodes["covered_until"] = -NEVER
    nodes["stop_after_s"] = np.where(
        own["costs_stop"] & (steps >= routings["start"]), own["planned_s"], NEVER
    )
    may_stop = nodes["stop_after_s"] < NEVER
    nodes["brake_s"] = own["brake_s"] * np.roll(may_stop, -1)
    nodes["start_s"] = own["start_s"] * np.roll(may_stop, 1)
    # An earlier departure would lengthen the journey of a train that pays for that.
    pays_for_journey = instance.weights[:, instance.measures == JOURNEY_TIME].sum(axis=1)[own["train"]] > 0
    stays_put = pays_for_journey & (steps == routings["first"])
    nodes["lo"][stays_put] = solution.time[steps[stays_put]]
    return nodes


def _keep_to_the_yards(instance: Instance, solution: Solution, routings: Array, nodes: Array) -> None:
    """Keep each train on its side of each closure, and give a yard with an arrival gap its lane."""
    trains = instance.trains[routings["train"]]
    nodes["headway_s"][routings["last"]] = 0
    nodes["forward"][routings["last"]] = 0
    for closure in instance.closures:
        for end, event, closed in (("origin", "first", "departures"), ("end", "last", "arrivals")):
            there = (routings[end] == closure["yard"]) & (trains["freight"] == 1)
            steps = routings[event][there]
            barred = (trains["barred"][there] & closure[closed]) == 1
            spaced = end == "end" and closure["gap_s"] > 0
            after = solution.time[steps] >= closure["end"]
            later = steps[after & (barred | spaced)]
            nodes["lo"][later] = np.maximum(nodes["lo"][later], closure["end"])
            before = np.where(barred, closure["start"], closure["end"] if spaced else NEVER)
            latest = np.maximum(before - 1, solution.time[steps])
            nodes["hi"][steps] = np.minimum(nodes["hi"][steps], np.where(after, NEVER, latest))
            if spaced:
                nodes["lane"][later] = len(instance.tracks) + closure["yard"]
                nodes["headway_s"][later] = np.maximum(nodes["headway_s"][later], closure["gap_s"])


def _bar_blocked_tracks(instance: Instance, time: Array, nodes: Array, steps: Array) -> None:
    """A step is not offered a track that is blocked at its present time. It would only look free."""
    tracks = instance.tracks
    first_tracks = instance.places["first_track"].copy()
    steps = steps[np.argsort(nodes["first_lane"][steps], kind="stable")]
    first_lanes = nodes["first_lane"][steps]
    for lane in np.flatnonzero(tracks["first_blockage"] < tracks["end_blockage"]):
        first_lane = first_tracks[np.searchsorted(first_tracks, lane, side="right") - 1]
        there = steps[slice(*np.searchsorted(first_lanes, [first_lane, first_lane + 1]))]
        for blockage in instance.blockages[tracks["first_blockage"][lane] : tracks["end_blockage"][lane]]:
            blocked = there[(time[there] < blockage["end"]) & (time[there + 1] > blockage["start"])]
            nodes["usable"][blocked] &= ~(1 << lane - first_lane)


def _freeze_exempt(time: Array, nodes: Array, steps: Array) -> None:
    """A step that is longer or shorter than its limits allow has an exemption, and must stay as it is."""
    own = nodes[steps]
    lasts_s = time[steps + 1] - time[steps]
    stops = lasts_s > own["stop_after_s"]
    least_s = own["min_s"] + own["start_s"] * np.roll(stops, 1) + own["brake_s"] * np.roll(stops, -1)
    on_siding = own["hold"] >> np.maximum(own["lane"] - own["first_lane"], 0) & 1 == 1
    exempt = steps[(lasts_s < least_s) | ((lasts_s > own["limit_s"]) & ~on_siding)]
    nodes["frozen"][exempt] = 1
    nodes["limit_s"][exempt] = NEVER
    for field in ("min_s", "brake_s", "start_s"):
        nodes[field][exempt] = 0
    for event in (exempt, exempt + 1):
        nodes["lo"][event] = nodes["hi"][event] = time[event]


def _order(nodes: Array, time: Array, steps: Array, lanes: int) -> Array:
    """The steps by lane and entry, each lane after its marker."""
    lane = nodes["lane"][steps]
    ranks = np.lexsort((-nodes["entered"][steps], time[steps], lane))
    markers = np.arange(lanes + 1)
    return np.insert(steps[ranks], np.searchsorted(lane[ranks], markers), -1 - markers)
