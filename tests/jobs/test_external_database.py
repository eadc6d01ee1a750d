"""docker-compose.yml's own commands, as processes on PostgreSQL 15."""

from contextlib import ExitStack
from pathlib import Path

import psycopg
import yaml

from tests.support.client import Api, refusal
from tests.support.long_job import long_job, running_with_plan, stop_and_check
from tests.support.postgres import PASSWORD, Postgres15
from tests.support.processes import Running, until, yardhold

SERVICES = yaml.safe_load((Path(__file__).parents[2] / "docker-compose.yml").read_text())["services"]


def test_processes_start_at_once_share_their_jobs_and_ride_out_a_restart(tmp_path, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    # On loopback, as a test has no container to keep others out.
    serve = [word.replace("0.0.0.0", "127.0.0.1") for word in SERVICES["api"]["command"]]
    with Postgres15() as postgres, ExitStack() as stack:
        *apis, _ = [
            stack.enter_context(Running(tmp_path, *command, database_url=postgres.url))
            for command in (serve, serve, SERVICES["worker"]["command"])
        ]
        key = yardhold(
            "keys", "create", "desk", "--role", "dispatcher", database_url=postgres.url
        ).stdout.strip()
        one, other = (Api(running.url, key) for running in apis)
        assert other.finish(one.submit(**other.demo()))["outcome"] == "optimal"
        before = running_with_plan(other, one.submit(**long_job(one)))

        postgres.stop()
        for path in ("/readyz", "/v1/jobs", f"/v1/jobs/{before['id']}?wait=30"):
            response = one.get(path)
            assert refusal(response, 503)["code"] == "database_away"
            assert int(response.headers["retry-after"]) > 0
        assert one.get("/healthz").status_code == 200
        postgres.start()

        running_with_plan(one, before)
        assert stop_and_check(other, before)["created_by"] == "desk"
        with psycopg.connect(postgres.url, autocommit=True) as connection:
            beating = "SELECT FROM procrastinate_workers WHERE last_heartbeat > %s"
            since = connection.execute("SELECT now()").fetchone()
            until(
                lambda: connection.execute(beating, since).rowcount == 2,
                what="solving and delivering to go on",
            )
