from xml.etree import ElementTree

import pytest

from benchmarks.cases import all_cases
from benchmarks.records import Results, Solve, Upload
from benchmarks.report import write_report
from benchmarks.running import trials_of
from benchmarks.selection import PLOTTED, PRESETS, Selection
from benchmarks.tables import middle
from benchmarks.targets import above_best_known, targets_table


def solve(case="row", suite="stress", outcome="feasible", end_s=10, cost=(0, 100), **fields):
    defaults = {"engine": "auto", "way": "http", "limit_s": 10, "peak_mb": 300, "bounds": cost or ()}
    defaults |= {
        "plans": [(0.5, cost)] if cost else [],
        "expect": {"best_known": {"first": 0, "second": 100}},
    }
    return Solve(outcome, end_s, case=case, suite=suite, **defaults | fields)


def row(solves, words, uploads=()):
    [found] = [line for line in targets_table(solves, uploads).splitlines() if words in line]
    *_, measured, met = found.strip("| ").split(" | ")
    return measured, met == "yes"


@pytest.mark.parametrize(
    ("cost", "above"),
    [((10, 100), 0), ((10, 102), 0.02), ((10, 90), -0.1), ((9, 500), -0.1), ((11, 90), 0.1)],
)
def test_a_cost_is_compared_tier_by_tier(cost, above):
    known = {"best_known": {"first": 10, "second": 100}}
    assert above_best_known(solve(cost=cost, expect=known)) == pytest.approx(above)


def test_a_seed_without_a_plan_counts_as_the_worst():
    seeds = [solve(plans=[(1, (0, 1))]), solve(plans=[(2, (0, 1))]), solve(cost=None)]
    assert middle(seeds, lambda one: one.first_plan_s) == 2
    assert middle(seeds[1:], lambda one: one.first_plan_s) is None


def test_one_bad_row_misses_a_target_for_every_row():
    good, empty = solve("a"), solve("b", outcome="unknown", cost=None)
    for words in ("First checked plan", "against the best known"):
        assert row([good], words)[1]
        assert not row([good, empty], words)[1]


def test_two_thirds_of_the_rows_must_be_near_their_bounds_in_every_tier():
    near, far = solve("a", bounds=(0, 99)), solve("b", cost=(1, 100), bounds=(0, 100))
    assert row([near, far, solve("c")], "within 2%") == ("2 of 3; 0 proven", True)
    assert not row([near, far], "within 2%")[1]


def test_the_speed_up_is_a_geometric_mean_against_the_time_inside_the_solver():
    def pair(case, ours_s, plain_s):
        fields = {"expect": {"outcome": "optimal", "optimum": {"first": 0, "second": 100}}}
        plain = solve(case, "table8", "optimal", 9, engine="plain", way="alone", solver_s=plain_s, **fields)
        return [solve(case, "table8", "optimal", ours_s, **fields), plain]

    measured, met = row([*pair("case3-1h-1h", 0.1, 0.2), *pair("case3-3h-6h", 0.2, 1.6)], "Table 8")
    assert measured.startswith("4.0 times")
    assert not met


def test_uploads_are_judged_on_time_and_on_memory():
    once = Upload(1, "Once", 150, 2, 0.2, 10)
    assert row([], "Uploading", [once, Upload(10, "Ten", 1500, 20, 2, 120)])[1]
    assert not row([], "Uploading", [once, Upload(10, "Ten", 1500, 20, 2, 121)])[1]


def test_a_report_is_built_from_several_runs_and_keeps_the_latest_of_each(tmp_path):
    fields = {"way": "alone", "expect": {"best_known": {"total_delay_s": 3000}}}
    Results(tmp_path).add(solve(PLOTTED[0], cost=(9999,), **fields))
    Results(tmp_path).add(solve(PLOTTED[0], cost=None, engine="plain", outcome="unknown", **fields))
    Results(tmp_path).add(solve(PLOTTED[0], cost=(3600,), **fields))
    text = write_report(Results(tmp_path)).read_text()
    assert "3,600" in text
    assert "9,999" not in text
    assert "plain: no plan" in "".join(
        ElementTree.parse(tmp_path / "cost-against-time.svg").getroot().itertext()
    )


def test_every_case_has_a_name_of_its_own():
    names = [case.name for case in all_cases()]
    assert len(set(names)) == len(names)


def test_without_the_reference_cases_all_three_engines_still_run(monkeypatch, tmp_path):
    monkeypatch.setenv("YARDHOLD_SHARED", str(tmp_path))
    trials = trials_of(PRESETS["quick"])
    assert {trial.engine for trial in trials} == {"auto", "milp", "plain"}
    assert {trial.case.suite for trial in trials} == {"families", "national", "live"}


def test_the_plain_model_is_never_asked_for_what_it_lacks():
    trials = trials_of([Selection(engines=["plain"])])
    assert {trial.way for trial in trials} == {"alone"}
    assert not any("+" in trial.case.name for trial in trials)


def test_displib_is_judged_by_its_own_values_and_a_missing_solution_misses_the_target(tmp_path):
    def run(case, value):
        return solve(
            case, "displib", way="alone", value=value, expect={"best_known": {"objective_value": 200}}
        )

    assert row([run("a", 200), run("b", 206)], "DISPLIB at 10 s") == ("+1.50%; +3.00% at worst", True)
    assert not row([run("a", 200), run("b", None)], "DISPLIB at 10 s")[1]
    results = Results(tmp_path / "results")
    results.add(run("b", 206))
    assert "| b | 1 | 0.500 s | 200 | 206 | +3.00% |" in write_report(results).read_text()
