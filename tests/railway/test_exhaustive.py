"""The checker and the exhaustive search state the rules apart, so each is held against the other."""

import random
from dataclasses import replace

import pytest

from app.railway.checker import Checker
from app.railway.request import build_problem
from tests.support.clauses import state_rules
from tests.support.disjunctions import broken
from tests.support.exhaustive import best, best_plan, cost
from tests.support.railway import closure, line, passenger, problem, station, timetable, train, yard
from tests.support.route_facts import route_choices
from tests.support.tiny import KINDS, describe, random_request

LINE = line(yard("A"), station("S"), yard("B"))
F = train("F", "A S B", [0, 10, 10, 20])


def test_a_train_waits_for_the_passenger_train_that_needs_the_line_at_the_reopening():
    # P holds S-B until 31, plus 1 s of headway, so F runs it from 32 to 42: 22 s late.
    railway = timetable(LINE, F, passenger("P", "A S B", [11, 21, 21, 31]))
    assert best(problem(railway, closure("B", 5, 30))) == (0, 22)


def test_transport_time_is_least_when_a_train_waits_at_its_origin():
    posed = problem(timetable(LINE, F), closure("B", 0, 5000), objective="transport_time")
    assert best(posed) == (20, 0, 4980)


def test_a_train_past_its_last_siding_with_a_passenger_train_behind_has_no_plan():
    railway = timetable(LINE, F, passenger("P", "A S B", [11, 21, 21, 31]))
    assert best(problem(railway, closure("B", 15, 30))) is None


def nudged(dice, posed, choices, paths):
    """The plan with one train's route, times or track changed a little."""
    one = dice.choice(list(posed.timetable.trains.values()))
    path, past = posed.path(paths, one.id), posed.past[one.id]
    journey = dice.choice(choices[one.id])
    times, tracks = list(path.times), list(path.tracks)
    if journey.route != path.route:
        times, tracks = list(past.path.times[: past.count]), list(past.path.tracks[: past.count])
        while len(times) < len(journey.events):
            earliest = times[-1] + journey.minimums[len(times) - 1] if times else posed.fixed_until
            times.append(max(earliest, posed.fixed_until, journey.planned_times[len(times)] or 0))
        tracks = tracks[: len(times) - 1] + ["1"] * (len(times) - 1 - len(tracks))
    first = dice.randrange(len(times))
    if past.count <= first < len(tracks) and journey.place(first).tracks and dice.random() < 0.4:
        tracks[first] = dice.choice(journey.place(first).tracks).id
    else:
        by = dice.choice([-4, -2, -1, -1, 1, 1, 2, 4])
        for event in range(max(first, past.count), dice.choice([first + 1, len(times)])):
            times[event] += by
    return {**paths, one.id: replace(path, route=journey.route, times=tuple(times), tracks=tuple(tracks))}


def clauses_hold(posed, choices, paths):
    journeys = [j for id, some in choices.items() for j in some if j.route == posed.path(paths, id).route]
    formula, runners = state_rules(posed, journeys)
    values = [0] * formula.size
    for runner in runners:
        path = posed.path(paths, runner.train.id)
        tracks = [(visit.track, runner.index(k, path.tracks[k])) for k, visit in enumerate(runner.visits)]
        for term, value in [*zip(runner.times, path.times, strict=True), *tracks]:
            if term.unknown:
                values[term.unknown] = value
    return not broken(formula.clauses, values)


def wander(seed, live, steps):
    """Walk among the plans near the optimum. Returns how many were valid."""
    request = random_request(seed, live=live)
    posed, dice, valid = build_problem(request), random.Random(seed), 0
    optimum, checker = best_plan(posed), Checker(posed)
    paths = optimum or {train: posed.forecast.get(train, past.path) for train, past in posed.past.items()}
    choices = {id: route_choices(posed, one) for id, one in posed.timetable.trains.items()}
    for _ in range(steps):
        tried = nudged(dice, posed, choices, paths)
        codes = [violation.code for violation in checker.check(tried)]
        if {"past_is_fixed", "notice", "malformed_path"} & set(codes):
            continue
        assert clauses_hold(posed, choices, tried) == (not codes), (request, codes, tried, describe(request))
        if not codes:
            assert optimum is not None, request
            assert cost(posed, tried) >= cost(posed, optimum), request
            valid += 1
        if not codes or optimum is None:
            paths = tried
    return valid


@pytest.mark.parametrize("live", KINDS)
def test_the_clauses_allow_just_what_the_checker_does_and_no_plan_beats_the_optimum(live):
    assert sum(wander(seed, live, steps=20) for seed in range(40)) > 150


@pytest.mark.parametrize("live", [False, True])
def test_the_tiny_requests_are_a_fair_mix(live):
    problems = [build_problem(random_request(seed, live=live)) for seed in range(100)]
    assert 8 <= sum(best_plan(posed) is None for posed in problems) <= 40
    assert sum(len(posed.interrupted) > 1 for posed in problems) >= 25
