"""The exported files, read and solved by HiGHS."""

import pytest

from app.engine.milp.export import export_model
from app.railway.document import YEAR_S
from app.railway.errors import InputError
from app.railway.request import build_problem
from tests.support import exhaustive, tiny
from tests.support.milp import on_fixed_routes, solved_by_highs
from tests.support.railway import closure, line, problem, timetable, train, yard

pytestmark = pytest.mark.parametrize("file_format", ["mps", "lp"])


def two_trains(name="F", closed_s=50, **options):
    trains = train(name, "A B", [0, 10]), train("G", "A B", [20, 30])
    return problem(timetable(line(yard("A"), yard("B")), *trains), closure("B", 0, closed_s), **options)


def test_a_second_solver_finds_the_optimum_of_every_tier(file_format, tmp_path):
    expected = {}
    for seed in range(40):
        posed = build_problem(on_fixed_routes(tiny.random_request(seed, live=seed % 2 == 1)))
        best = exhaustive.best(posed)
        for rank, value in enumerate([None] if best is None else best or [0]):
            file = tmp_path / f"{seed}-{rank}.{file_format}"
            file.write_text(export_model(posed, file_format, (best or ())[:rank]).text)
            expected[file] = value
    assert dict(zip(expected, solved_by_highs(*expected), strict=True)) == expected
    assert None in expected.values() and any(expected.values())


def test_long_times_keep_every_digit_and_any_id_stays_in_its_comment(file_format, tmp_path):
    file = tmp_path / f"model.{file_format}"
    posed = two_trains("Tåg\u2028End " + "x" * 190, YEAR_S - 1)
    file.write_text(export_model(posed, file_format, [0]).text, encoding="ascii")
    # One arrives as the yard reopens, the other 11 later; as planned they arrive at 10 and 30.
    assert solved_by_highs(file) == [2 * (YEAR_S - 1) + 11 - 40]


def test_rows_are_named_for_their_rules(file_format):
    text = export_model(two_trains(), file_format).text
    assert all(name in text for name in ("separation_0", "minimum_time_0", "lambda_0_0_1_0", 'Train 1: "G"'))


def test_a_tier_must_be_left_to_minimise(file_format):
    with pytest.raises(InputError, match="no tier to minimise"):
        export_model(two_trains(), file_format, [0, 71])
