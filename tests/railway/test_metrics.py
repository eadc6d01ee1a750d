from app.railway.metrics import Metrics, measure
from app.railway.network import Network
from app.railway.options import Diversion
from app.railway.request import build_problem
from tests.support.railway import (
    closure,
    passenger,
    path,
    position,
    problem,
    request,
    segment,
    station,
    timetable,
    train,
    yard,
)

NETWORK = Network(
    [yard("A"), station("S"), yard("B"), yard("D")],
    [segment(*ends, freight_run_s=10) for ends in ("AS", "SB", "SD", "DB")],
)
F = train("F", "A S B", [100, 110, 110, 120], weight=3)
G = train("G", "B S A", [130, 140, 160, 170], minimums=[10, 0, 5])
CLOSED = closure("B", 50, 200)


def test_every_metric_of_a_small_plan():
    untouched, later = train("H", "A S", [60, 70]), train("L", "A S", [900, 910])
    railway = timetable(NETWORK, F, G, untouched, later, passenger("P", "A S", [300, 310]))
    paths = {
        # Leaves 20 s late, waits on the siding and 4 s on the line, and arrives 80 s late.
        "F": path("A S B", [120, 130, 186, 200], "1 2 1"),
        # 30 s late at first; it cuts its stop by 20 s and its last run by 4 s, and arrives 6 s late.
        "G": path("B S A", [160, 170, 170, 176]),
        "P": path("A S", [302, 312]),
    }
    assert measure(problem(railway, CLOSED), paths) == Metrics(
        deviation_s=30 + 2,
        transport_time_s=80,
        interrupted_delay_s=80,
        total_delay_s=3 * 80 + 6 + 2,
        line_wait_s=4,
        interrupted_count=1,
        changed_count=3,
        delayed_count=3,
        diverted_count=0,
        rerouted_count=0,
        track_change_count=1,
        delayed_event_count=8,
        max_delay_s=80,
        passenger_delay_s=2,
        freight_mean_delay_s=28.7,
        interrupted_mean_delay_s=80,
        interrupted_mean_departure_delay_s=20,
        interrupted_max_departure_delay_s=20,
        other_mean_delay_s=3,
        other_max_delay_s=6,
        other_mean_added_dwell_s=-10,
        other_mean_added_run_s=-2,
    )
    assert measure(build_problem(request(railway, CLOSED), ahead_s=200), paths) == measure(
        problem(railway, CLOSED), paths
    )


def test_a_plan_that_changes_nothing_costs_nothing():
    metrics = measure(problem(timetable(NETWORK, F, G), closure("B", 0, 50)), {"F": F.planned})
    assert set(metrics.model_dump().values()) == {0}


def test_a_diverted_train_arrives_with_its_penalty():
    posed = problem(timetable(NETWORK, F), CLOSED, diversions=[Diversion(yard="D", penalty_s=25)])
    metrics = measure(posed, {"F": path("A S D", [100, 110, 110, 120])})
    assert (metrics.transport_time_s, metrics.interrupted_delay_s, metrics.total_delay_s) == (45, 25, 75)
    assert (metrics.diverted_count, metrics.rerouted_count) == (1, 0)


def test_a_rerouted_train_is_late_only_where_it_has_a_planned_time():
    posed = problem(timetable(NETWORK, F), closure("B", 0, 50), reroute=True)
    metrics = measure(posed, {"F": path("A S D B", [100, 110, 110, 120, 120, 130])})
    assert (metrics.deviation_s, metrics.delayed_event_count, metrics.rerouted_count) == (10, 1, 1)


def test_lateness_in_the_past_counts_and_earliness_does_not():
    def measured(departure, arrival):
        reports = [position("F", "A", departure=departure), position("F", "S", arrival=arrival)]
        posed = problem(timetable(NETWORK, train("F", "A S", [100, 110])), CLOSED, now=120, positions=reports)
        metrics = measure(posed, {"F": path("A S", [departure, arrival])})
        return metrics.deviation_s, metrics.total_delay_s, metrics.line_wait_s

    assert measured(107, 110) == (7, 0, 0)
    assert measured(80, 105) == (0, 0, 0)


def test_neither_stopping_costs_nor_time_before_now_are_a_wait_on_the_line():
    heavy = timetable(NETWORK, train("F", "A S B", [100, 110, 110, 120], brake_s=3, start_s=4))
    held = {"F": path("A S B", [100, 115, 186, 200], "1 2 1")}
    assert measure(problem(heavy, CLOSED), held).line_wait_s == 2
    overdue = problem(heavy, CLOSED, now=114, positions=[position("F", "A", departure=100)])
    assert measure(overdue, held).line_wait_s == 1
