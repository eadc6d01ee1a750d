import pytest

from app.railway.forecast import forecast
from app.railway.timetable import Past
from tests.support.railway import ORIGIN, path, train

F = train("F", "A S B", [100, 110, 120, 130], minimums=[8, 2, 10])


def projected(one, past, now):
    return forecast(one, past, now, {})


@pytest.mark.parametrize(
    ("now", "count", "fixed"),
    [(100, 0, "A"), (101, 1, "AS"), (111, 2, "AS"), (130, 3, "ASB"), (131, 4, "ASB")],
)
def test_by_the_clock_only_what_is_before_now_has_happened(now, count, fixed):
    past = Past.by_the_clock(F.planned, ORIGIN + now)
    assert (past.count, past.fixed_route, past.arrived) == (count, tuple(fixed), count == 4)


def test_a_train_on_time_is_forecast_as_planned():
    assert projected(F, Past.by_the_clock(F.planned, ORIGIN + 115), ORIGIN + 115) == F.planned


@pytest.mark.parametrize(
    ("departure", "now", "times"),
    [
        (105, 105, [105, 113, 120, 130]),
        (120, 120, [120, 128, 130, 140]),
        (90, 95, [90, 100, 110, 120]),
        # Overdue: it cannot have arrived, as that would have been reported.
        (100, 125, [100, 125, 127, 137]),
    ],
)
def test_a_late_train_catches_up_and_an_early_one_keeps_its_lead(departure, now, times):
    past = Past(path("A S B", [departure, 110, 120, 130]), 1)
    assert projected(F, past, ORIGIN + now) == path("A S B", times)


def test_a_forecast_keeps_the_tracks_taken_and_drops_the_rest_of_the_plan_in_force():
    past = Past(path("A S B", [100, 110, 500, 510], "2 2 2"), 2)
    assert projected(F, past, ORIGIN + 115) == path("A S B", [100, 110, 120, 130], "2 2 1")


def test_a_train_that_has_stood_where_it_should_pass_needs_time_to_start():
    heavy = train("F", "A S B", [100, 110, 110, 120], start_s=4)
    past = Past(path("A S B", [100, 110, 110, 120]), 2)
    assert projected(heavy, past, ORIGIN + 115) == path("A S B", [100, 110, 115, 129])


def test_a_train_standing_at_its_destination_on_its_way_to_another_yard_has_a_whole_path():
    past = Past(path("A S B D", [100, 110, 120, 130, 140, 150]), 4)
    assert projected(F, past, ORIGIN + 135) == F.planned
