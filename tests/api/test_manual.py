"""The manual's commands, run against `yardhold serve --demo` as they are written."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

from app.cli.flags import DEFAULT_URL
from tests.support.command import run
from tests.support.processes import WARM_UP_S, Running, until

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def url(tmp_path_factory, new_database):
    with Running(tmp_path_factory.mktemp("demo"), "serve", "--demo", database_url=new_database()) as running:
        until(lambda: "Yardhold is at" in running.stdout, WARM_UP_S)
        yield running.url


def shell_blocks(page):
    return re.findall(r"^```sh\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)


def test_the_first_plan_is_one_request(url):
    (block,) = [it for it in shell_blocks("README.md") if "curl " in it]
    assert block.count("curl ") == 1
    command = ["bash", "-euo", "pipefail", "-c", block.replace(DEFAULT_URL, url)]
    assert "Hold F4105" in subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_the_runbook_gets_through_its_morning(url, monkeypatch):
    monkeypatch.setenv("YARDHOLD_URL", url)
    outputs = []
    for block in shell_blocks("docs/runbook.md"):
        commands = [shlex.split(line) for line in block.replace("\\\n", "").splitlines()]
        assert {command[0] for command in commands} == {"yardhold"}
        outputs.append([run(*command[1:]).stdout for command in commands])
    opened, accepted, compared, extended, late, blocked, diverted, reopened, ended, trapped, admitted = (
        outputs
    )
    assert "New: Hold " in opened[0] and "Eastmere Yard is closed until 09:45." in opened[1]
    assert "NEW " in accepted[1] and "Dunholt" in accepted[2] and " given " in accepted[3]
    assert "PROPOSAL" not in compared[0] and "until at least" in compared[1]
    assert "OVERTAKEN" in extended[0] and "Changed: " in extended[0] and "CHANGED " in extended[1]
    assert "Trains with a report: 1" in late[0]
    assert "Blocked: DUN, track 3" in blocked[0] and "The plan in force holds." in blocked[1]
    assert "New: Divert " in diverted[0] and "Blocked: DUN" in diverted[0]
    assert "New: Let " in reopened[0]
    assert "Still to be passed on" not in ended[0] and "The fitter is on the way" in ended[1]
    assert "Ended." in ended[3] and "Delay in all" in ended[3] and "All trains are in" in ended[3]
    assert "no plan keeps the rules" in trapped[0] and "Take F4103 into" in trapped[1]
    assert "Decided: admit, train F4103" in admitted[0]
