"""Whether a train that lists fewer points than another omits them, or has a line of its own."""

from tests.support.importing import imported, of_code, route
from tests.support.traffic import steady, trains

LONG = " ".join(f"S{number}" for number in range(40))


def passenger(*runs):
    return trains(*runs, kind="passenger", prefix="P")


def test_passenger_trains_that_list_their_passing_points_are_not_sent_through_a_yard():
    freight = trains(steady("A J Y K B", 360), steady("A J Y", 420))

    result = imported(freight, passenger(steady("A J K B", 480)))

    assert route(result, "P1") == "A J K B"
    (assumption,) = of_code(result.assumptions, "direct_line_inferred")
    assert "from J straight to K" in assumption.message


def test_a_train_that_lists_only_its_stops_takes_the_way_that_most_others_take():
    main = [steady("A J K B", start) for start in (300, 330)]
    freight = trains(*main, steady("A J Y Z K B", 360), steady("A J Y", 420))

    assert route(imported(freight, passenger("A 08:00 B 08:25")), "P1") == "A J K B"


def test_a_train_that_lists_the_main_passing_points_still_omits_the_halts():
    local = steady("A a J b K B", 360, run_min=5, a=1, J=1, b=1, K=1)

    assert route(imported(passenger(local, steady("A J K B", 480, run_min=5))), "P2") == "A a J b K B"


def test_in_a_table_of_every_point_a_way_past_a_terminus_is_a_line_of_its_own():
    by_town = LONG.replace("S20 ", "S20 Town ")

    result = imported(passenger(steady(by_town, 0), steady("S19 S20 Town", 60), steady(LONG, 120)))

    assert route(result, "P3") == LONG
    assert of_code(result.assumptions, "times_interpolated") == []


def test_in_a_table_of_every_point_a_missing_row_is_no_new_line():
    words = steady(LONG, 120).split()
    del words[40:42]

    assert route(imported(passenger(steady(LONG, 0), " ".join(words))), "P2") == LONG


def test_an_express_follows_the_local_trains_that_each_cover_a_part_of_its_way():
    locals_ = [steady("A a J", 360, a=1), steady("J b B", 420, b=1)]

    assert route(imported(passenger(*locals_, "A 08:00 B 08:30")), "P3") == "A a J b B"
    assert route(imported(passenger(*locals_, "A 08:00 B 08:15")), "P3") == "A B"


def test_three_lines_that_form_a_triangle_stay_three():
    assert route(imported(passenger("A 06:00 J 06:10", "J 07:00 B 07:10", "A 08:00 B 08:18")), "P3") == "A B"
