from tests.support.manual import run_page


def test_the_runbook_gets_through_its_day(service, demo, tmp_path):
    _, closed, compared, *replanned, trapped, remedied = run_page("docs/runbook.md", service.url, tmp_path)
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
