"""Runs a command inside the test's own process, which spares loading the engine each time."""

import json

from typer.testing import CliRunner

from app.cli.main import cli
from tests.support.processes import compile_kernel


def run(*arguments, status=0, stdin=None):
    compile_kernel()
    result = CliRunner().invoke(cli, list(map(str, arguments)), input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def run_json(*arguments, status=0):
    return json.loads(run(*arguments, "--json", status=status).stdout)
