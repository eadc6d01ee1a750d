"""`example`, `export-model` and `study`."""

import csv
import gzip
import json
import shlex

import pytest

from app.examples.families import FAMILIES
from app.railway.timetable_json.parse import parse_timetable
from tests.support.command import run
from tests.support.milp import solved_by_highs


def suggested_flags(name, file, *sizes):
    """Writes an example. Returns the file and flags of the `solve` command that it suggests."""
    return shlex.split(run("example", name, "-o", file, *sizes).stderr.splitlines()[-1])[2:]


def table(folder, number):
    with (folder / f"table{number}.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.fixture
def own(tmp_path):
    return suggested_flags("case1", tmp_path / "my line.json", "--stations", 2, "--passenger-trains", 12)


def test_an_example_goes_to_standard_output_in_the_size_asked_for():
    content = run("example", "case2", "--stations", 5, "--passenger-trains", 6, "--freight-trains", 2).stdout
    timetable = parse_timetable(content.encode()).timetable
    assert (len(timetable.network.locations), len(timetable.trains)) == (7, 8)


@pytest.mark.parametrize("words", [["demo"], ["case2"], ["single", "--size", 0.3, "--days", 1, "--seed", 2]])
def test_the_command_that_an_example_suggests_gives_a_plan(words, tmp_path):
    flags = suggested_flags(words[0], tmp_path / "example.json", *words[1:])
    answer = json.loads(run("solve", *flags, "--objective", "feasible", "--json").stdout)
    assert answer["outcome"] == "optimal" and answer["interrupted_trains"]


def test_the_help_names_every_family():
    assert set(FAMILIES) <= set(run("example", "--help").stdout.replace(",", " ").replace(".", " ").split())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("example case4", "Did you mean 'case"),
        ("example demo --stations 4", "--stations: demo does not take it"),
        ("example case1 --seed 4", "Its sizes: --stations, --passenger-trains, --freight-trains"),
        ("example double --size nan", "not a number"),
        ("example case1 -o case1.pdf", "end the name"),
        ("export-model none.json -o model.txt", ".mps, .lp"),
        ("study --yard B", "Give its file too"),
        ("study --periods-min 0:30", "such as 30:60"),
        ("study --time-limit 0", "--time-limit-s"),
    ],
)
def test_bad_input_is_named(words, message):
    assert message in run(*words.split(), status=2).stderr


def test_a_second_solver_agrees_with_solve_on_the_exported_model(own, tmp_path):
    metrics = json.loads(run("solve", *own, "--engine", "milp", "--json").stdout)["metrics"]
    run("export-model", *own, "-o", tmp_path / "first.mps")
    run("export-model", *own, "-o", tmp_path / "second.lp.gz", "--settled", metrics["deviation_s"])
    (tmp_path / "second.lp").write_bytes(gzip.decompress((tmp_path / "second.lp.gz").read_bytes()))
    values = solved_by_highs(tmp_path / "first.mps", tmp_path / "second.lp")
    assert values == [metrics["deviation_s"], metrics["interrupted_delay_s"]]


def test_the_papers_tables_have_its_figures_beside_ours(tmp_path):
    printed = run(
        "study", "--table", 5, "--table", 7, "--engine", "milp", "--markdown", "--csv", tmp_path
    ).stdout
    windows, periods = table(tmp_path, 5), table(tmp_path, 7)
    assert [row["paper_transport_time_min"] for row in windows] == ["73", *["72"] * 5]
    assert f"| 60 | optimal | {windows[-1]['transport_time_min']} [72] |" in printed
    # A wider window only adds plans, and a longer closure only takes some away.
    transport = [float(row["transport_time_min"]) for row in windows]
    assert transport == sorted(transport, reverse=True)
    assert float(periods[0]["interrupted_mean_delay_min"]) < float(periods[-1]["interrupted_mean_delay_min"])


def test_every_sweep_runs_on_a_timetable_of_ones_own(own, tmp_path):
    sweeps = ["--repeats", 1, "--window-min", 0, "--window-min", 45, "--periods-min", "20:40"]
    printed = run("study", *own, *sweeps, "--csv", tmp_path / "new" / "tables").stdout
    tables = {number: table(tmp_path / "new" / "tables", number) for number in range(4, 9)}
    assert [len(rows) for rows in tables.values()] == [3, 2, 3, 1, 1]
    assert "[" not in printed and "paper_constraints" not in tables[8][0]
    assert [row["outcome"] for row in tables[4]] == ["optimal"] * 3
    assert all(float(tables[8][0][column]) > 0 for column in ("constraints", "milp_mean_s"))


def test_a_model_too_large_leaves_the_sweep_to_the_fast_engine(own, tmp_path, monkeypatch):
    monkeypatch.setenv("YARDHOLD_SOLVER_MEMORY_MB", "1")
    sweeps = ["--table", 7, "--table", 8, "--periods-min", "20:40", "--repeats", 1]
    run("study", *own, *sweeps, "--csv", tmp_path)
    [sized], [swept] = table(tmp_path, 8), table(tmp_path, 7)
    assert (sized["outcome"], sized["constraints"], sized["milp_mean_s"]) == ("optimal", "", "")
    assert swept["outcome"] == "optimal"
    assert "engine `auto`" in run("study", *own, *sweeps, "--engine", "milp", status=2).stderr
