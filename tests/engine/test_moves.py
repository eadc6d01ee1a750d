"""A case for each move of the annealing and each step of construction, which fails without it."""

import math
from unittest.mock import patch

import numpy as np

from app.engine.arrays import compile_problem
from app.engine.arrays.workspace import new_scratch
from app.engine.bounds.propagation import Domains, tighten
from app.engine.budget import Budget
from app.engine.heuristic.annealing import HEAT_STEP, Annealer, TierSchedule
from app.engine.heuristic.construction import construct, reorder_yard_queues, repair
from app.engine.heuristic.reinsertion import MOVES
from app.engine.incumbent import Incumbent, LowerBounds
from app.engine.kernel.annealing import anneal
from app.engine.kernel.records import TUNING, new_record
from app.railway.checker import check
from tests.support import railway as r
from tests.support.solving import ample_budget

SHUTTLE = r.line(r.yard("A"), r.yard("B"))


class Case:
    def __init__(self, timetable, closure, **options):
        self.problem = r.problem(timetable, closure, **options)
        self.compiled = compile_problem(self.problem)
        instance = self.compiled.instance
        self.domains = tighten(Domains.of(instance), [], new_scratch(instance), ample_budget())
        self.workspace = self.domains.workspace(0)

    def paths(self, solution):
        paths = self.compiled.paths(solution)
        assert check(self.problem, paths) == []
        return paths

    def arrivals(self, solution):
        return {train: path.times[-1] - r.ORIGIN for train, path in self.paths(solution).items()}

    def arriving(self, **arrivals):
        """A plan in which these trains take 10 s from A to B."""
        paths = {train: r.path("A B", [time - 10, time]) for train, time in arrivals.items()}
        return self.compiled.solution(paths)

    def descend(self, start, **settings):
        """The arrivals after annealing at no temperature, so that only a single move can gain."""
        self.paths(start)
        self.workspace.load(start)
        tuning = new_record(TUNING)
        for field, value in {**MOVES, **settings, "until_effort": self.workspace.effort + 2_000_000}.items():
            tuning[field] = value
        assert not anneal(*self.workspace.arrays, tuning, np.array([0]))
        return self.arrivals(self.workspace.solution())


def opposing_trains():
    """F can reach B as it reopens only if G, which ends elsewhere, leaves a second late."""
    trains = r.train("F", "A B", [0, 10]), r.train("G", "B A", [100, 200])
    return Case(r.timetable(SHUTTLE, *trains), r.closure("B", 0, 100), objective="total_delay")


def yard_queue(*trains):
    closure = r.closure("B", 0, 1000, arrival_gap_s=100)
    return Case(r.timetable(SHUTTLE, *trains), closure, objective="total_delay")


def light_and_heavy():
    return yard_queue(r.train("L", "A B", [0, 10]), r.train("H", "A B", [20, 30], weight=5))


def test_only_an_ejection_moves_a_train_that_ends_elsewhere():
    case = opposing_trains()
    start = case.arriving(F=211)
    assert case.descend(start) == {"F": 100, "G": 201}
    assert case.descend(start, ejection_share=0) == {"F": 211}


def test_a_train_that_blocks_a_line_is_moved_for_all_that_wait_behind_it():
    # F must stand on one line or the next. G and H gain 899 and 890 if it moves on, and K loses 2 * 801.
    line = r.line(r.yard("A"), r.station("S", r.track("1")), r.yard("B"), r.yard("C"), tracks=r.DOUBLE)
    timetable = r.timetable(
        line,
        r.train("F", "A S B", [-5, 5, 5, 15]),
        r.train("G", "A S", [1092, 1102]),
        r.train("H", "A S", [1112, 1122]),
        r.train("K", "S B C", [1200, 1210, 1210, 1220], weight=2),
    )
    case = Case(timetable, r.closure("B", 0, 2000), objective="total_delay")
    paths = {
        "F": r.path("A S B", [-5, 1990, 1990, 2000]),
        "G": r.path("A S", [1991, 2001]),
        "H": r.path("A S", [2002, 2012]),
    }
    assert case.descend(case.compiled.solution(paths), shift_share=0) == {"F": 2000, "K": 2021}


def test_only_a_shift_gains_through_a_long_queue():
    # Letting a light train in first costs H 50 s at weight 14, and gains that only over more than 11 others.
    light = [r.train(f"L{n}", "A B", [20 * n, 20 * n + 10]) for n in range(16)]
    case = yard_queue(r.train("H", "A B", [1040, 1050], weight=14), *light)
    start = case.arriving(**{f"L{n}": 1150 + 100 * n for n in range(16)})
    assert sorted(case.descend(start).values()) == list(range(1000, 2700, 100))
    assert sorted(case.descend(start, shift_share=0).values()) == list(range(1150, 2750, 100))


def test_reordering_neighbours_lets_the_heavy_train_go_first():
    # A shift begins with this move and so solves all that it does, at more effort. It is tried by itself.
    case = light_and_heavy()
    start = case.arriving(L=1000, H=1100)
    assert case.descend(start, ejection_share=0, shift_share=0) == {"H": 1000, "L": 1100}


def test_reordering_neighbours_works_on_a_queue_of_departures():
    # They share only the first line, and end at different yards.
    line = r.line(r.yard("A"), r.yard("B"), r.yard("C"))
    trains = r.train("L", "A B C", [0, 10, 10, 20]), r.train("H", "A B", [20, 30], weight=5)
    closure = r.closure("A", -1, 1000, affects="departures")
    case = Case(r.timetable(line, *trains), closure, objective="total_delay")
    paths = {"L": r.path("A B C", [1000, 1010, 1010, 1020]), "H": r.path("A B", [1011, 1021])}
    assert case.descend(case.compiled.solution(paths), ejection_share=0, shift_share=0) == {
        "H": 1010,
        "L": 1031,
    }


def test_the_annealer_betters_the_plan_that_it_constructs():
    case, incumbent = opposing_trains(), Incumbent(LowerBounds(1), 0)
    annealer = Annealer(case.domains, incumbent, 0)
    annealer.advance(ample_budget())
    assert case.arrivals(incumbent.best) == {"F": 211}
    annealer.advance(ample_budget())
    assert case.arrivals(incumbent.best) == {"F": 100, "G": 201}


def test_runs_get_cooler_while_they_lose_ground_and_hotter_while_they_only_come_back():
    schedule = TierSchedule()
    heats = []
    for lost_share in (0.5, 0.5, -0.1, 0, 0):
        schedule.add(False, lost_share)
        heats.append(round(schedule.heat / HEAT_STEP))
    assert heats == [-1, -2, -2, -1, 0]


def test_new_starts_get_rarer_while_they_end_far_from_the_best_plan():
    def restarts(lost_share):
        schedule = TierSchedule()
        for cycle in range(8):
            restarted = schedule.is_restart_due((100,))
            schedule.add(restarted, lost_share)
            yield from [cycle] * restarted

    assert (list(restarts(0)), list(restarts(1))) == ([1, 3, 5, 7], [1, 5])


def test_construction_ejects_a_train_from_the_only_siding():
    line = r.line(r.yard("A"), r.station("S"), r.yard("B"), tracks=r.DOUBLE)
    trains = r.train("F", "A S B", [0, 10, 10, 20]), r.train("G", "B S A", [0, 40, 100, 110], "2 2 2")
    case = Case(r.timetable(line, *trains), r.closure("B", 5, 400), max_line_wait_s=0)
    paths = case.paths(construct(case.workspace, ample_budget(), 0))
    assert (paths["F"].tracks[1], paths["G"].tracks[1]) == ("2", "1")


def test_construction_starts_from_the_plan_in_force():
    # Inserted afresh, the train would arrive at 100.
    ordered = r.path("A B", [140, 150])
    timetable = r.timetable(SHUTTLE, r.train("F", "A B", [20, 30]))
    case = Case(timetable, r.closure("B", 0, 100), now=6, in_force=r.in_force(5, F=ordered))
    assert case.paths(construct(case.workspace, ample_budget(), 0)) == {"F": ordered}


def test_a_yards_queue_is_reordered_by_weight():
    case = light_and_heavy()
    first = construct(case.workspace, ample_budget(), 0)
    assert case.arrivals(first) == {"L": 1000, "H": 1100}
    reordered = reorder_yard_queues(case.workspace, first, [], ample_budget())
    assert case.arrivals(reordered) == {"H": 1000, "L": 1100}


def test_repair_keeps_the_order_of_conflicting_arrivals():
    case = light_and_heavy()
    repaired = repair(case.workspace, case.arriving(H=1000, L=1001), [0, 1], ample_budget())
    assert case.arrivals(repaired) == {"H": 1000, "L": 1100}


def test_a_search_without_the_trains_that_can_wait_offers_only_whole_plans():
    # F stands on its line, which delays G. W and X are still at their origin, and pay nothing for waiting.
    trains = (
        r.train("F", "A B", [-5, 10]),
        r.train("G", "B A", [50, 60]),
        r.train("W", "A B", [20, 30]),
        r.train("X", "A B", [70, 80]),
    )
    case = Case(r.timetable(SHUTTLE, *trains), r.closure("B", 0, 100))
    paths = {
        "F": r.path("A B", [-5, 100]),
        "W": r.path("A B", [101, 111]),
        "X": r.path("A B", [112, 122]),
        "G": r.path("B A", [123, 133]),
    }
    case.workspace.load(case.compiled.solution(paths))
    incumbent = Incumbent(LowerBounds(2), 0)
    incumbent.offer(case.workspace.solution())
    search = Annealer(case.domains, incumbent, seed=0)
    # With no ejection, reordering or new start, only leaving W and X out lets G go first.
    with (
        patch.dict(MOVES, ejection_share=0),
        patch("app.engine.heuristic.annealing.LEAST_RUN_FACTOR", 1e9),
        patch.object(TierSchedule, "is_restart_due", return_value=False),
    ):
        search.run(Budget.of_work(0.1, math.inf), lambda: case.paths(incumbent.best))
    assert case.arrivals(incumbent.best)["G"] == 111
