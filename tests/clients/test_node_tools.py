"""The OpenAPI document under Redocly's linter, and as a TypeScript client."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
DOCS = HERE.parents[1] / "docs"
MODULES = HERE / "node_modules"
# Redocly would otherwise call home.
ENVIRONMENT = os.environ | {"REDOCLY_TELEMETRY": "off", "REDOCLY_SUPPRESS_UPDATE_NOTICE": "true"}

pytestmark = pytest.mark.skipif(
    not (MODULES.exists() or os.environ.get("CI")), reason="run `npm ci` in tests/clients first"
)


def tool(program, *arguments, cwd=HERE):
    command = [MODULES / ".bin" / program if program != "node" else program, *arguments]
    ended = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True, check=False)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout


def test_the_document_passes_redoclys_recommended_rules():
    report = json.loads(tool("redocly", "lint", DOCS / "openapi.json", "--format", "json"))
    # The project has no licence, the probes cannot be called wrongly, and OpenAPI 3.1 cannot type an event.
    expected = {"info-license", "operation-4xx-response", "no-unused-components"}
    assert {problem["ruleId"] for problem in report["problems"]} <= expected


def test_a_typescript_client_works_an_incident(service, demo, tmp_path):
    flags = re.search(r"openapi-typescript docs/openapi.json (.*)", (DOCS / "api.md").read_text())[1].split()
    tool("openapi-typescript", DOCS / "openapi.json", *flags, cwd=tmp_path)
    for name in ("incident.ts", "package.json"):
        shutil.copy(HERE / name, tmp_path)
    (tmp_path / "node_modules").symlink_to(MODULES)
    tool("tsc", "--strict", "--module", "nodenext", "--target", "es2022", "incident.ts", cwd=tmp_path)
    steps = json.loads(tool("node", "incident.js", service.url, demo["timetable_id"], cwd=tmp_path))
    assert steps == ["given", False, "stale_proposal", True, "ended", True]
