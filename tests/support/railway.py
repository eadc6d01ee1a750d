"""Builders of tiny railways. Every time here is in seconds after ORIGIN."""

from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

from app.railway.checker import check
from app.railway.closure import Closure
from app.railway.network import Location, Network, Segment, SegmentTrack, StationTrack
from app.railway.options import Blockage, JobOptions, Position
from app.railway.plan_in_force import PlanInForce
from app.railway.request import Request, build_problem
from app.railway.timetable import Timetable, Train, TrainPath

ZONE = ZoneInfo("Europe/Stockholm")
ORIGIN = int(datetime(2027, 3, 1, 6, tzinfo=ZONE).timestamp())
DOUBLE = (SegmentTrack(id="1", direction="forward"), SegmentTrack(id="2", direction="backward"))


def at(seconds):
    return None if seconds is None else datetime.fromtimestamp(ORIGIN + seconds, ZONE)


def yard(id, **fields):
    return Location(id=id, kind="yard", **fields)


def track(id, **fields):
    return StationTrack(id=id, **fields)


def siding(id, **fields):
    return StationTrack(id=id, hold=True, **fields)


def station(id, *tracks, headway_s=1, **fields):
    """By default with a main track 1 and a siding 2."""
    return Location(id=id, tracks=tracks or (track("1"), siding("2")), headway_s=headway_s, **fields)


def segment(start, end, tracks=None, headway_s=1, **fields):
    """By default single track, named 1."""
    tracks = tracks or (SegmentTrack(id="1"),)
    return Segment(
        id=f"{start}-{end}", to=end, tracks=tracks, headway_s=headway_s, **{"from": start}, **fields
    )


def line(*locations, **segment_fields):
    """A corridor through the locations."""
    return Network(locations, [segment(a.id, b.id, **segment_fields) for a, b in pairwise(locations)])


def path(route, times, tracks=None):
    """`path("A S B", [0, 10, 10, 20], "1 2 1")`. By default on track 1 throughout."""
    route, tracks = (text.split() if isinstance(text, str) else text for text in (route, tracks))
    return TrainPath(
        tuple(route), tuple(ORIGIN + t for t in times), tuple(tracks or ["1"] * (len(times) - 1))
    )


def train(id, route, times, tracks=None, *, kind="freight", minimums=None, stops=None, **fields):
    planned = path(route, times, tracks)
    durations = tuple(later - earlier for earlier, later in pairwise(times))
    stops = stops or (True, *(dwell > 0 for dwell in durations[1::2]), True)
    return Train(id, kind, planned, tuple(minimums or durations), tuple(stops), **fields)


def passenger(id, route, times, tracks=None, **fields):
    return train(id, route, times, tracks, kind="passenger", **fields)


def timetable(network, *trains):
    """Only a segment's own `freight_run_s` opens it to trains off their route."""
    runs = {one.id: one.freight_run_s for one in network.segments.values() if one.freight_run_s is not None}
    valid_until = max((one.planned.times[0] for one in trains), default=ORIGIN)
    return Timetable("Tiny", ZONE, network, {one.id: one for one in trains}, valid_until, runs)


def closure(yard, start, end, **fields):
    return Closure(yard=yard, start=at(start), end=at(end), **fields)


def blockage(start, end, **fields):
    return Blockage(start=at(start), end=at(end), **fields)


def position(train, location, arrival=None, departure=None, **fields):
    return Position(train=train, location=location, arrival=at(arrival), departure=at(departure), **fields)


def in_force(now, **paths):
    return PlanInForce(ORIGIN + now, paths)


def request(timetable, *closures, now=None, in_force=None, **options):
    return Request(timetable, closures, JobOptions(now=at(now), **options), in_force)


def problem(timetable, *closures, **options):
    return build_problem(request(timetable, *closures, **options))


def broken_rules(problem, **paths):
    """The names of the rules that a plan breaks."""
    return {violation.code for violation in check(problem, paths)}


def messages(problem, **paths):
    return [violation.message for violation in check(problem, paths)]
