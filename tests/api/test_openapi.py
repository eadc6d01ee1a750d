import importlib
import json
import re
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import jsonschema_rs
import pytest

from tests.support.client import closure_document, demo_document

COMMITTED = Path(__file__).parents[2] / "docs" / "openapi.json"
CONFIG = COMMITTED.with_name("openapi-python-client.yml")
TOOLS = Path(sys.executable).parent


@pytest.fixture(scope="module")
def document():
    return json.loads(COMMITTED.read_text())


def test_the_committed_document_has_not_drifted(api, document):
    assert api.read("/openapi.json") == document, "run: yardhold openapi > docs/openapi.json"


def test_every_operation_has_a_tidy_id_and_problem_errors(document):
    operations = [operation for path in document["paths"].values() for operation in path.values()]
    ids = [operation["operationId"] for operation in operations]
    assert len(set(ids)) == len(ids)
    assert all(re.fullmatch(r"[a-z]+(_[a-z]+)+", name) for name in ids)
    for operation in operations:
        errors = [response for status, response in operation["responses"].items() if int(status) >= 400]
        assert errors or operation["operationId"] == "get_health"
        assert all(error["$ref"].startswith("#/components/responses/") for error in errors)


def test_the_examples_fit_their_schemas(document):
    schemas = document["components"]["schemas"]
    with_examples = [name for name, schema in schemas.items() if "examples" in schema]
    assert {"TimetableDocument", "Closure", "JobRequest", "Notice", "Order", "Diagnosis"} <= set(
        with_examples
    )
    for name in with_examples:
        schema = {"$ref": f"#/components/schemas/{name}", "components": document["components"]}
        jsonschema_rs.validate(schema, schemas[name]["examples"][0])


def test_the_examples_make_the_plan_of_the_example(api, document):
    timetable, closure, job = (
        document["components"]["schemas"][name]["examples"][0]
        for name in ("TimetableDocument", "Closure", "JobRequest")
    )
    ids = {"timetable_id": api.upload(timetable), "closure_ids": [api.close_yard(**closure)]}
    plan, shown = (
        api.plan(api.solve(**job | ids)),
        document["components"]["schemas"]["PlanDocument"]["examples"][0],
    )
    assert (plan["orders"][0]["message"], plan["metrics"]) == (
        shown["orders"][0]["message"],
        shown["metrics"],
    )


def test_a_generated_client_runs_a_job_and_works_an_incident(service, tmp_path, monkeypatch):
    command = [TOOLS / "openapi-python-client", "generate", "--path", COMMITTED, "--config", CONFIG]
    subprocess.run([*command, "--meta", "none", "--fail-on-warning"], cwd=tmp_path, check=True)
    monkeypatch.syspath_prepend(tmp_path)

    def call(operation, *arguments, **more):
        return importlib.import_module(f"yardhold_client.api.{operation}").sync(
            *arguments, client=client, **more
        )

    models = importlib.import_module("yardhold_client.models")
    client = importlib.import_module("yardhold_client").Client(service.url, raise_on_unexpected_status=True)
    timetable = call("timetables.create_timetable", body=models.TimetableDocument.from_dict(demo_document()))
    closure = call("closures.create_closure", body=models.Closure.from_dict(closure_document()))
    job = call("jobs.create_job", body=models.JobRequest(timetable_id=timetable.id, closure_ids=[closure.id]))
    job = call("jobs.get_job", job.id, wait=100)
    plan = call("jobs.get_job_plan", job.id)
    assert job.outcome == "optimal"
    assert {order.train for order in plan.orders} >= set(job.interrupted_trains) != set()
    assert len(call("jobs.get_job_timetable", job.id).trains) == timetable.trains
    assert call("jobs.get_job_fallback", job.id).code == "no_fallback"

    closures = [models.ClosureEntry.from_dict(closure_document())]
    body = models.IncidentRequest(timetable_id=timetable.id, closures=closures)
    opened = call("incidents.open_incident", body=body, wait=100)

    def accept(incident):
        return call("incidents.accept_proposal", opened.id, body=models.Acceptance(incident.proposal.job_id))

    assert accept(opened).in_force.valid
    order = call("incidents.list_incident_orders", opened.id).items[0]
    assert call("incidents.mark_order_given", opened.id, order.id, body=models.Remark()).state == "given"
    later = models.ClosureEntry(id=opened.closures[0].id, end=opened.closures[0].end + timedelta(hours=1))
    slipped = call(
        "incidents.update_incident", opened.id, body=models.IncidentUpdate(closures=[later]), wait=100
    )
    assert not slipped.in_force.valid
    assert accept(opened).code == "stale_proposal"
    assert accept(slipped).in_force.valid
    assert call("incidents.end_incident", opened.id, body=models.Remark()).status == "ended"
    assert call("incidents.get_incident_report", opened.id).total_delay_s > 0
    assert call("incidents.list_incident_log", opened.id).items[-1].kind == "ended"
