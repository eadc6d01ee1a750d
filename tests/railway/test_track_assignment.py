from dataclasses import replace
from itertools import product
from random import Random

from app.railway.conflicts import conflicts
from app.railway.network import Location, SegmentTrack
from app.railway.track_assignment.assign import fill_tracks
from tests.support.railway import DOUBLE, line, passenger, siding, station, timetable, track, train, yard


def filled(network, *trains):
    network, trains, warnings = fill_tracks(network, {one.id: one for one in trains})
    return timetable(network, *trains.values()), warnings


def at_station(tracks, *trains):
    """Each train's track at S. The line is wide enough never to matter."""
    wide = tuple(SegmentTrack(id=str(number)) for number in range(1, 9))
    result, _ = filled(line(yard("A"), station("S", *tracks), yard("B"), tracks=wide), *trains)
    return [one.planned.tracks[1] for one in result.trains.values()]


def calling(id_, arrival, departure, on=None, make=train, **fields):
    return make(id_, "A S B", [arrival - 10, arrival, departure, departure + 10], [None, on, None], **fields)


def test_sidings_are_left_free():
    assert at_station([siding("1"), track("2")], calling("F", 10, 900)) == ["2"]


def test_if_one_must_take_the_siding_it_is_the_freight_train():
    overtaken, passing = calling("F", 10, 900), calling("P", 400, 400, make=passenger)

    assert at_station([track("1"), siding("2")], overtaken, passing) == ["2", "1"]


def test_kind_length_and_platform_are_respected():
    tracks = [track("1", kinds=["passenger"]), track("2", length_m=400), track("3", platform=True)]
    trains = calling("F", 10, 20, length_m=600), calling("G", 100, 100, length_m=600)

    assert at_station(tracks, *trains, calling("P", 200, 220, make=passenger)) == ["3", "2", "3"]


def test_a_search_succeeds_where_first_fit_fails():
    # F and G fit anywhere, but H comes later, and fits only on the track that F would take first.
    tracks = [track("1"), track("2", length_m=500), track("3", length_m=500)]
    trains = calling("F", 10, 100), calling("G", 20, 40), calling("H", 50, 60, length_m=700)

    first, _, last = at_station(tracks, *trains)

    assert (first != "1", last) == (True, "1")


def test_a_large_busy_station_whose_tracks_differ_in_length():
    random, free, trains = Random(1), [10] * 14, []
    for number in range(150):
        # Each train is made for a track, so there is a choice without conflicts.
        on = free.index(min(free))
        arrival = free[on] + random.randint(0, 600)
        free[on] = arrival + random.randint(300, 1800) + 1
        trains.append(
            calling(f"T{number}", arrival, free[on] - 1, length_m=500 + 20 * (on - random.randint(0, 4)))
        )
    tracks = [track(str(number), length_m=500 + 20 * number) for number in reversed(range(14))]

    result, warnings = filled(line(yard("A"), station("S", *tracks), yard("B")), *trains)

    assert [conflict for conflict in conflicts(result) if conflict.location] == warnings == []


def test_each_direction_keeps_to_its_track_and_blocks_let_trains_follow():
    runs = [
        train("F", "A B", [0, 100], [None]),
        train("G", "A B", [10, 110], [None]),
        train("H", "B A", [0, 100], [None]),
    ]

    result, _ = filled(line(yard("A"), yard("B"), tracks=DOUBLE, blocks=2), *runs)

    assert [one.planned.tracks for one in result.trains.values()] == [("1",), ("1",), ("2",)]
    assert conflicts(result) == []


def test_a_train_that_no_track_suits_gets_the_nearest_with_a_warning():
    network = line(yard("A"), station("S", track("1", kinds=["passenger"])), yard("B"))

    result, (warning,) = filled(network, calling("F", 10, 20))

    assert result.trains["F"].planned.tracks == ("1", "1", "1")
    assert (warning.code, warning.trains, warning.location) == ("no_suitable_track", ("F",), "S")


def test_places_with_no_tracks_get_those_that_trains_name_and_need():
    network = line(yard("A"), Location(id="S"), yard("B"))
    network.segments["A-S"] = network.segments["A-S"].model_copy(update={"tracks": ()})

    result, warnings = filled(network, calling("F", 10, 100, on="5a"), calling("G", 50, 60))

    assert [(one.id, one.hold) for one in result.network.locations["S"].tracks] == [
        ("5a", False),
        ("1", False),
    ]
    assert [(one.code, one.location, one.segment) for one in warnings] == [
        ("tracks_assumed", "S", None),
        ("tracks_assumed", None, "A-S"),
    ]
    assert conflicts(result) == []


def random_segment(random):
    directions = random.choices(["both", "both", "forward", "backward"], k=2)
    tracks = tuple(
        SegmentTrack(id=str(n), direction=d)
        for n, d in enumerate(["both", *directions][: random.randint(2, 3)])
    )
    network = line(
        yard("A"), yard("B"), tracks=tracks, blocks=random.randint(1, 3), headway_s=random.randint(1, 3)
    )
    trains, choices = [], []
    for number in range(random.randint(3, 5)):
        route, way = random.choice([("A B", "forward"), ("A B", "forward"), ("B A", "backward")])
        entry, given = random.randint(0, 14), random.choice([None, None, None, "0", "1"])
        trains.append(train(f"T{number}", route, [entry, entry + random.randint(0, 12)], [given]))
        choices.append([given] if given else [one.id for one in tracks if one.direction in ("both", way)])
    return network, trains, choices


def test_tracks_are_free_of_conflicts_whenever_any_choice_is():
    outcomes = []
    for seed in range(500):
        network, trains, choices = random_segment(Random(seed))
        every = (
            [
                replace(one, planned=replace(one.planned, tracks=(on,)))
                for one, on in zip(trains, chosen, strict=True)
            ]
            for chosen in product(*choices)
        )
        possible = any(not conflicts(timetable(network, *placed)) for placed in every)

        result, _ = filled(network, *trains)

        assert (not conflicts(result)) == possible, seed
        assert all(
            one.planned.tracks[0] in ids for one, ids in zip(result.trains.values(), choices, strict=True)
        )
        outcomes.append(possible)
    assert 100 < sum(outcomes) < 400
