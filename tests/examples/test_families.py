from collections import Counter
from dataclasses import replace

import pytest

from app.examples.families import FAMILIES, family_request, family_timetable
from app.examples.families.closures import refuges
from app.railway.checker import check
from app.railway.conflicts import conflicts
from app.railway.request import build_problem
from app.railway.timetable_json.dump import timetable_document
from app.railway.timetable_json.parse import read_timetable

SMALL = {family: 0.12 if family == "national" else 0.4 for family in FAMILIES}


def waiting_out_the_timetable(problem):
    """The plan that the closure was chosen for: freight trains wait, then move on one a day."""
    [closure], trains, paths = problem.closures, problem.timetable.trains.values(), {}
    parked = refuges(problem.timetable, closure.start, closure.end)
    waiting = [t for t in trains if t.kind == "freight" and (t.id in parked or problem.past[t.id].count == 0)]
    taken = {(t.planned.route[parked[t.id][0] // 2 + 1], parked[t.id][1]) for t in waiting if t.id in parked}
    for day, train in enumerate(sorted(waiting, key=lambda train: train.id not in parked), start=10):
        dwell, siding = parked.get(train.id, (-1, None))
        route, times, tracks = train.planned.route, train.planned.times, list(train.planned.tracks)
        for later in range(dwell + 2, len(tracks), 2):
            tracks[later] = "1" if (route[later // 2 + 1], tracks[later]) in taken else tracks[later]
        if siding:
            tracks[dwell] = siding
        shift = problem.now + day * 86400 - times[dwell + 1]
        moved = times[: dwell + 1] + tuple(time + shift for time in times[dwell + 1 :])
        paths[train.id] = replace(train.planned, times=moved, tracks=tuple(tracks))
    return paths


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_has_no_conflicts_and_its_closure_has_a_plan(family):
    request = family_request(family, 6, seed=1, size=SMALL[family])
    problem = build_problem(request)
    assert conflicts(request.source) == []
    assert problem.interrupted
    assert check(problem, waiting_out_the_timetable(problem)) == []


def test_a_timetable_follows_from_its_seed_and_survives_an_upload():
    timetable = family_timetable("junction", seed=3, size=0.3, days=1)
    assert read_timetable(timetable_document(timetable)).timetable == timetable
    assert family_timetable("junction", seed=4, size=0.3, days=1).trains != timetable.trains


def test_the_national_network_has_its_stated_size():
    timetable = family_timetable("national", days=1)
    freight = [train for train in timetable.trains.values() if train.kind == "freight"]
    assert sum(location.kind == "station" for location in timetable.network.locations.values()) == 600
    assert (len(timetable.trains), len(freight)) == (2500, 500)
    assert Counter(train.planned.route[-1] for train in freight).most_common(1)[0][0] == "B"
