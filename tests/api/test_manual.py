"""The manual's curl commands, run against `yardhold serve --demo` as they are written."""

import pytest

from tests.support.manual import run_page
from tests.support.processes import WARM_UP_S, Running, until

WALK_THROUGH = "README.md"


@pytest.fixture(scope="module")
def url(tmp_path_factory, new_database):
    with Running(tmp_path_factory.mktemp("demo"), "serve", "--demo", database_url=new_database()) as running:
        until(lambda: "Yardhold is at" in running.stdout, WARM_UP_S)
        yield running.url


def test_the_walk_through_gives_orders(url, tmp_path):
    (output,) = run_page(WALK_THROUGH, url, tmp_path, count=1)
    assert '"outcome": "optimal"' in output
    assert "Hold F4105" in output


def test_the_runbook_gets_through_its_day(url, tmp_path):
    _, closed, compared, *replanned, trapped, remedied = run_page("docs/runbook.md", url, tmp_path)
    extended, late, blocked, diverted, reopened = replanned
    assert "Hold " in closed
    assert "until at least" in compared
    assert '"revision":2' in extended and "Changed: " in extended
    assert "F4108" in late
    assert "Dunholt" in blocked
    assert "Divert " in diverted
    assert '"revision":3' in reopened and "Changed: " in reopened
    assert trapped.startswith("infeasible") and '"admit":["F4103"]' in trapped
    for output in (closed, *replanned, remedied):
        assert {"optimal", "feasible"} & set(output.splitlines()), output
