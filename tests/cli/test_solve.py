import json
import os
import pty
import shlex
import signal
import subprocess
from xml.etree import ElementTree

import pytest

from app.examples.demo import demo_timetable, trapping_closure
from app.jobs.documents import Findings
from app.railway.options import JobOptions
from app.railway.plan_document import PlanDocument
from tests.support.command import run, run_json
from tests.support.doc_examples import examples
from tests.support.importing import imported, times
from tests.support.processes import PROGRAM
from tests.support.shared import shared_file

# F1 is due at B at 06:28, after a wait on the siding at S1. P2 overtakes it there.
CLOSURE = ["--yard", "B", "--start", "06:05", "--end", "07:00"]
ZONE = ["--timezone", "Europe/Stockholm"]


@pytest.fixture
def solve(tmp_path):
    """The command up to its closure, for the table in the docs."""
    (tmp_path / "trains.csv").write_text(examples("tables.md")[0])
    return ["solve", tmp_path / "trains.csv", *ZONE]


def arrival(answer, train="F1"):
    (calls,) = (each["calls"] for each in answer["plan"]["trains"] if each["id"] == train)
    return calls[-1]["location"], calls[-1]["arrival"][11:16]


def test_it_prints_orders_metrics_and_bounds(solve):
    printed = run(*solve, *CLOSURE).stdout

    assert "Hold F1 at S1 on track 2 from 06:08 until 06:52." in printed
    assert "interrupted_delay_s      1920     0 h 32 min   lower bound 1920" in printed
    assert "Outcome: optimal" in printed


def test_json_has_the_names_of_the_api(solve):
    answer = run_json(*solve, *CLOSURE, "--objective", "total_delay")

    findings = Findings.model_validate(
        {name: answer[name] for name in Findings.model_fields if name != "error"}
    )
    assert (findings.outcome, findings.interrupted_trains) == ("optimal", ("F1",))
    assert findings.bounds == {"total_delay_s": 1920}
    assert PlanDocument.model_validate(answer["plan"]).metrics == findings.metrics
    assert answer["timetable"]["assumptions"]


def test_every_job_option_has_a_flag_that_reaches_the_engine(solve, monkeypatch):
    requests = []

    def record(given):
        requests.extend(given)
        raise SystemExit(0)

    monkeypatch.setattr("app.cli.solve.run.solve_each", record)
    flags = """--objective feasible --time-limit 3 --now 06:06 --recovery-s 1 --arrival-window-s 2 --admit F1
    --retrack-passenger --gap 0.1 --seed 4 --threads 1 --deterministic --reroute --max-line-wait-s 5
    --max-passenger-delay-s 6 --position train=F1,location=A,departure=06:02 --diversion A
    --blockage location=S1,tracks=1+2,start=23:00,end=01:00 --scope closure --notice-s 7
    --estimate train=F1,delay_s=60 --decision code=admit,train=F1 --min-gain-s 8 --improve-s 9"""
    calls = [
        {"location": "S1", "departure": "2027-03-01T09:00"},
        {"location": "B", "arrival": "2027-03-01T09:10"},
    ]
    extra = json.dumps({"id": "X", "kind": "freight", "calls": calls})

    run(*solve, *CLOSURE, *flags.split(), "--extra-train", extra, "--job", '{"seed": 9, "engine": "auto"}')

    options = requests[0].options
    assert options.model_fields_set == set(JobOptions.model_fields)
    assert (options.seed, options.time_limit_s, options.now.isoformat()) == (
        4,
        3,
        "2027-03-01T06:06:00+01:00",
    )
    assert (options.blockages[0].tracks, options.blockages[0].end.isoformat()) == (
        ("1", "2"),
        "2027-03-02T01:00:00+01:00",
    )


def test_several_closures(solve):
    answer = run_json(*solve, *CLOSURE, "--start", "06:50", "--end", "07:30")

    assert arrival(answer) == ("B", "07:30")


def test_a_closure_of_departures(solve):
    answer = run_json(*solve, "--yard", "A", "--start", "05:00", "--end", "06:30", "--affects", "departures")

    assert answer["plan"]["trains"][0]["calls"][0]["departure"] == "2027-03-01T06:30:00+01:00"


def test_a_blockage_needs_no_closure(solve):
    answer = run_json(*solve, "--now", "05:00", "--blockage", "segment=S1-B, start=06:21, end=06:40")

    assert arrival(answer) == ("B", "06:48")


def test_replanning_keeps_the_past_and_lists_the_changes(solve, tmp_path):
    (tmp_path / "first.json").write_text(run(*solve, *CLOSURE, "--json").stdout, "utf-16")
    later = [*solve, *CLOSURE[:-1], "08:00", "--now", "06:45"]

    answer = run_json(*later, "--base", tmp_path / "first.json")

    assert arrival(answer) == ("B", "08:00")
    assert answer["plan"]["changes"]
    assert run_json(*later)["interrupted_trains"] == []


def test_digitraffics_actual_times_are_positions(tmp_path):
    (tmp_path / "live.json").write_text(examples("digitraffic.md")[0])
    closure = ["--yard", "CCC", "--start", "06:08", "--end", "06:10"]

    answer = run_json("solve", tmp_path / "live.json", "--positions", tmp_path / "live.json", *closure)

    assert answer["plan"]["now"] == "2027-03-01T06:07:12+02:00"
    assert arrival(answer, "9001") == ("CCC", "06:27")


def test_positions_lead_to_the_scope_closure_and_a_blocked_line_is_said_first_and_last(tmp_path):
    (tmp_path / "live.json").write_text(examples("digitraffic.md")[0])
    command = ["solve", tmp_path / "live.json", "--positions", tmp_path / "live.json"]
    command += ["--yard", "CCC", "--start", "06:08", "--end", "08:00"]

    network, closure = run(*command).stdout, run(*command, "--scope", "closure").stdout

    assert ("--scope closure" in network, "--scope closure" in closure) == (True, False)
    assert closure.index("LINE BLOCKED: 9001") < closure.index("  1. ") < closure.index("Outcome")
    assert closure.rindex("LINE BLOCKED") > closure.index("Outcome")


def test_reopening_times_are_compared(solve):
    command = [*solve, *CLOSURE, "--reopening", "08:00"]

    answer, printed = run_json(*command), run(*command).stdout

    assert [cost["metrics"]["interrupted_delay_s"] for cost in answer["reopenings"]] == [1920, 5520]
    assert [job["outcome"] for job in answer["jobs"]] == ["optimal", "optimal"]
    assert "until at least 06:52" in printed
    assert "Decide by 06:52" in printed


def test_without_a_plan_it_prints_a_remedy_that_gives_one(tmp_path):
    (tmp_path / "demo.json").write_text(demo_timetable().model_dump_json())
    closure = trapping_closure()
    command = ["solve", tmp_path / "demo.json", "--objective", "feasible", "--yard", closure.yard]
    command += ["--start", closure.start.isoformat(), "--end", closure.end.isoformat()]

    refused = run(*command, "--orders", tmp_path / "o.txt", "-o", tmp_path / "t.csv", status=3).stdout

    assert "Fallback" in refused
    assert "FALLBACK" in (tmp_path / "o.txt").read_text()
    assert not (tmp_path / "t.csv").exists()
    remedy = next(line for line in refused.splitlines() if line.startswith("Remedy")).partition(": ")[2]
    assert run_json(*command, *shlex.split(remedy))["outcome"] == "optimal"


def test_output_files(solve, tmp_path):
    run(
        *solve,
        *CLOSURE,
        "--graph",
        tmp_path / "g.svg",
        "--orders",
        tmp_path / "o.csv",
        "-o",
        tmp_path / "t.xlsx",
    )

    assert ElementTree.parse(tmp_path / "g.svg").getroot().tag.endswith("svg")
    assert "Hold F1 at S1" in (tmp_path / "o.csv").read_text("utf-8")
    assert times(imported((tmp_path / "t.xlsx").read_bytes()), "F1") == "06:00 06:08 06:52 07:00"


def test_names_are_neither_markup_nor_escapes():
    content = examples("json.md")[0].replace("F1", "[/bold]:smile:\\u009b2J")

    printed = run("solve", "-", *CLOSURE, stdin=content).stdout

    assert "Hold [/bold]:smile: 2J at" in printed


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--yard bb --start 06:05 --end 07:00", "Did you mean 'B'?"),
        ("--yard B --start 08:00 --end 07:00", "must be after its start"),
        ("--yard B --start soon --end 07:00", "--start: 'soon' is not a time"),
        ("--yard B --start 06:05", "--end: it is missing"),
        ("", "give --yard, --start and --end"),
        ("{closure} --objective fast", "'deviation'"),
        ("{closure} --blockage start=07:00,end=08:00", "Error: --blockage: a blockage names either"),
        ("{closure} --admit F9", "no train 'F9'"),
        ("{closure} --position train=F1,location=S1,arrival=09:00", "after --now"),
        ("{closure} --blockage locaton=S1,start=07:00,end=08:00", "Did you mean 'location'?"),
        ("{closure} --engine milp --reroute", "reroute"),
        ("{closure} --base missing.json", "missing.json cannot be read"),
        ("{closure} --output plan.pdf", ".csv"),
        ("{closure} --graph no/such/folder.svg", "cannot be written"),
    ],
)
def test_bad_input_exits_with_2_and_says_why(solve, flags, words):
    result = run(*solve, *flags.format(closure=" ".join(CLOSURE)).split(), "--json", status=2)

    assert words in result.stderr
    assert json.loads(result.stdout)["errors"]


def test_an_input_is_never_overwritten(solve):
    assert "one of the files that are read" in run(*solve, *CLOSURE, "-o", solve[1], status=2).stderr


def test_the_raw_finnish_files_give_orders():
    files = [shared_file(f"real/digitraffic/{name}") for name in ("trains.json.gz", "stations.json")]

    printed = run("solve", *files, "--yard", "KVLA", "--start", "07:00", "--end", "10:00").stdout

    assert "Interrupted trains: 2364, 2370, 2625, 2814, 31215, 52513" in printed
    assert "Kouvola lajittelu is closed until 10:00." in printed


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best_plan():
    # So long a closure on single track has a first plan at once, and no proof for a long time.
    closure = [
        "--yard",
        "B",
        "--start",
        "2027-03-01T14:00",
        "--end",
        "2027-03-02T12:00",
        "--arrival-gap-s",
        "600",
    ]
    command = [
        PROGRAM,
        "solve",
        shared_file("cases/single.json.gz"),
        *closure,
        "--time-limit-s",
        "900",
        "--json",
    ]
    ours, its = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "200"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=its, env=environment) as process:
        os.close(its)
        try:
            shown = b""
            while b"Ctrl-C keeps it" not in shown:
                shown += os.read(ours, 4096)
            process.send_signal(signal.SIGINT)
            answer = json.loads(process.communicate(timeout=100)[0])
        finally:
            process.kill()
            os.close(ours)

    assert (process.returncode, answer["outcome"]) == (0, "feasible")
    assert answer["plan"]["orders"]


def test_it_prints_the_ways_out_with_a_flag_that_takes_each(tmp_path):
    (tmp_path / "demo.json").write_text(demo_timetable().model_dump_json())
    closure = trapping_closure()
    command = ["solve", tmp_path / "demo.json", "--yard", "eastmere yard"]
    command += ["--start", closure.start.isoformat(), "--end", closure.end.isoformat()]
    printed = run(*command, status=3).stdout
    assert "although it is closed. Then" in printed.partition("Ways out")[2]
    flag = next(
        shlex.split(line) for line in printed.splitlines() if line.strip().startswith("--alternative")
    )
    assert run_json(*command, *flag)["outcome"] == "optimal"


def test_a_closure_has_parts_and_room_and_a_job_decisions(solve):
    answer = run_json(
        *solve, *CLOSURE, "--takes-trains", "1", "--parts", "S1", "--decision", "code=no_hold,train=F1"
    )
    assert answer["closures"][0]["parts"] == ["S1"]
    assert [order["code"] for order in answer["plan"]["orders"]] == ["admit"]
