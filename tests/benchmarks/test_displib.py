import gzip
import json
import random
from itertools import pairwise, permutations

import pytest

from benchmarks import reference
from benchmarks.displib.__main__ import main
from benchmarks.displib.problem import DisplibSolution, StartEvent, first_violation, read_problem


def train(start, *stages):
    """Each stage is its tracks and its least duration."""
    operations, previous = [{"start_ub": 0, "successors": []}], [0]
    for tracks, min_s in [*stages, (None, 0)]:
        numbers = list(range(len(operations), len(operations) + len(tracks or "x")))
        for number in previous:
            operations[number]["successors"] = numbers
        for track in tracks or [None]:
            resources = [{"resource": track}] if track else []
            operations.append(
                {"start_lb": start, "min_duration": min_s, "resources": resources, "successors": []}
            )
        previous = numbers
    return operations


def problem_of(*trains):
    costs = [
        {"type": "op_delay", "train": n, "operation": len(one) - 1, "threshold": 0, "coeff": 1}
        for n, one in enumerate(trains)
    ]
    return {"trains": list(trains), "objective": costs}


def meeting():
    """They meet at the station with the tracks s and t, where the first waits from 100 to 130."""
    return problem_of(
        train(0, ("a", 100), ("st", 0), ("b", 100), ("u", 5)), train(30, ("b", 100), ("st", 0), ("a", 100))
    )


def solved(folder, problem, pack=lambda data: data):
    (folder / "problem").write_bytes(pack(json.dumps(problem).encode()))
    code = main([str(folder / "problem"), "--output", str(folder / "out.json"), "--threads", "1"])
    return code or DisplibSolution.model_validate_json((folder / "out.json").read_bytes())


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_meet_costs_what_it_does_in_displib_with_no_headway(tmp_path, pack):
    assert solved(tmp_path, meeting(), pack).objective_value == 235 + 230


def test_trains_that_are_due_together_get_no_waiver(tmp_path):
    assert solved(tmp_path, problem_of(train(0, ("a", 50)), train(0, ("a", 70)))).objective_value == 50 + 120


def test_each_direction_may_have_a_section_of_its_own(tmp_path):
    up, down = train(0, ("st", 1), ("a", 9), ("uv", 1)), train(0, ("uv", 1), ("b", 9), ("st", 1))
    assert solved(tmp_path, problem_of(up, down)).objective_value == 22


def test_a_single_track_gets_its_best_order(tmp_path):
    runs = [(random.Random(n).randrange(300), 100 + 37 * n) for n in range(5)]

    def cost(order):
        ends = [0]
        for start, run_s in order:
            ends.append(max(start, ends[-1]) + run_s)
        return sum(ends)

    problem = problem_of(*(train(start, ("a", run_s)) for start, run_s in runs))
    assert solved(tmp_path, problem).objective_value == min(map(cost, permutations(runs)))


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (("trains", 0, 1, "resources", 0, "release_time"), 5, "train 0 has a release time at operation 1"),
        (("trains", 1, 1, "start_ub"), 40, "train 1 has a latest start"),
        (("trains", 0, 1, "resources"), [{"resource": "a"}, {"resource": "z"}], "holds 2 resources"),
        (("trains", 0, 2, "min_duration"), 7, "depend on the track"),
        (("trains", 0, 2, "successors"), [5], "routes that part"),
        (("trains", 0, 2, "successors"), [99], "no way on"),
        (("trains", 0, 2, "resources", 0, "resource"), "z", "differ in their alternatives"),
        (("trains", 0, 5, "resources", 0, "resource"), "a", "passes a place twice"),
        (("trains", 0, 1, "colour"), "red", "trains.0.1.colour"),
        (("objective", 0, "increment"), 3, "not in proportion"),
        (("objective", 0, "operation"), 1, "before its last"),
        (("objective", 0, "threshold"), 900, "may end before"),
        (("objective", 0, "train"), 9, "a train that it does not have"),
    ],
)
def test_what_the_rules_cannot_state_is_refused_by_name(tmp_path, capsys, path, value, words):
    problem = part = meeting()
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    assert solved(tmp_path, problem) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out.json").exists()


@pytest.mark.parametrize("pack", [lambda data: data[:50], lambda data: gzip.compress(data)[:50]])
def test_a_broken_file_is_refused(tmp_path, capsys, pack):
    assert solved(tmp_path, meeting(), pack) == 2
    assert "problem is refused" in capsys.readouterr().err


def test_the_check_of_a_solution_sees_each_kind_of_fault(tmp_path):
    events = solved(tmp_path, meeting()).events
    problem = read_problem(tmp_path / "problem")
    assert first_violation(problem, events) is None
    assert "does not reach" in first_violation(problem, events[:-1])
    # The second train leaves b at 130, and the first takes it in the same second.
    at = next(n for n, pair in enumerate(pairwise(events)) if (pair[1].train, pair[1].operation) == (0, 4))
    swapped = [event for event in events[: at + 2] if event.time < 130] + [events[at + 1]]
    assert "takes b from train 1" in first_violation(problem, swapped)
    hasty = [StartEvent(time=0, train=0, operation=number) for number in range(3)]
    assert "cannot follow" in first_violation(problem, hasty)
    assert "outside its bounds" in first_violation(problem, [StartEvent(time=1, train=0, operation=0)])


@pytest.mark.skipif(not reference.displib_best_known(), reason="DISPLIB's instances are absent")
def test_a_published_instance_gets_its_best_known_value(tmp_path):
    problem = json.loads(
        gzip.decompress((reference.folder() / "displib/nor1_critical_4.json.gz").read_bytes())
    )
    assert solved(tmp_path, problem).objective_value == reference.displib_best_known()["nor1_critical_4"]
