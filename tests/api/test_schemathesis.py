"""Generated requests, valid and not, get no 500 and no answer outside the schema."""

import json
import os
import subprocess
import sys
from pathlib import Path

from app.examples.demo import trapping_closure
from tests.support.client import Api, closure_document, expect
from tests.support.incidents import OpenIncident
from tests.support.processes import Running

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
# A longer search: YARDHOLD_FUZZ_EXAMPLES=200
EXAMPLES = os.environ.get("YARDHOLD_FUZZ_EXAMPLES", "5")


def stored_ids(api):
    """Real ids for most of the requests, so that they get past "not found"."""
    fields = api.demo()
    trapped = fields | {"closure_ids": [api.close_yard(**closure_document(trapping_closure()))]}
    body = fields | {"reopenings": ["2027-03-01T09:00", "2027-03-01T10:00"]}
    comparison = api.read(
        f"/v1/comparisons/{expect(api.post('/v1/comparisons', json=body), 202)['id']}", wait=100
    )
    incident = OpenIncident(api, timetable_id=fields["timetable_id"], closures=[closure_document()])
    incident.accept()
    return {
        "incident_id": [incident.latest["id"]],
        "order_id": [incident.orders()[0]["id"]],
        "timetable_id": [fields["timetable_id"]],
        "closure_id": fields["closure_ids"],
        "job_id": [comparison["job_ids"][0], api.solve(**trapped)["id"]],
        "comparison_id": [comparison["id"]],
    }


def configuration(ids):
    lines = [f"dictionaries.{name}.values = {json.dumps(values)}" for name, values in ids.items()]
    places = {f"path.{name}": name for name in ids}
    places |= {"body.timetable_id": "timetable_id", "body.closure_ids[*]": "closure_id"}
    lines += [
        f'parameters."{place}" = {{dictionary = "{name}", probability = 0.9}}'
        for place, name in places.items()
    ]
    return "\n".join([*lines, 'parameters."query.wait" = 0'])


def test_schemathesis_finds_nothing(tmp_path, new_database):
    with Running(tmp_path, "serve", database_url=new_database(), max_time_limit_s=10) as running:
        (tmp_path / "schemathesis.toml").write_text(configuration(stored_ids(Api(running.url))))
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{running.url}/openapi.json"]
        command += ["--checks", CHECKS, "--phases", "examples,fuzzing", "--max-examples", EXAMPLES]
        command += [
            "--generation-deterministic",
            "--suppress-health-check",
            "all",
            "--request-timeout",
            "100",
        ]
        # Deleting comes last, so that the others still find what is stored.
        for methods in ("--exclude-method=DELETE", "--include-method=DELETE"):
            ended = subprocess.run(
                [*command, methods], cwd=tmp_path, capture_output=True, text=True, check=False
            )
            assert ended.returncode == 0, ended.stdout + ended.stderr
        assert running.logged("request_failed") == []
