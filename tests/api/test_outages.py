"""A service that cannot work says why, and works again once the cause is gone."""

import resource
import sys

import psycopg
import pytest

from tests.support.client import Api, closure_document, expect, refusal
from tests.support.processes import Running, until, yardhold


@pytest.fixture(scope="module")
def url(new_database):
    return new_database()


@pytest.fixture(scope="module")
def running(tmp_path_factory, url):
    with Running(tmp_path_factory.mktemp("outages"), "serve", database_url=url, workers=0) as running:
        yield running.ready()


def reconnect_all(url, read_only="off"):
    with psycopg.connect(url, autocommit=True, options="-c default_transaction_read_only=off") as connection:
        connection.execute(
            f"ALTER DATABASE {connection.info.dbname} SET default_transaction_read_only = {read_only}"
        )
        connection.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )


def test_a_read_only_database_is_read_from_but_not_ready(running, url):
    api = Api(running.url)
    fields = api.demo()
    reconnect_all(url, read_only="on")
    writes = [api.post("/v1/closures", json=closure_document()), api.post("/v1/jobs", json=fields)]
    assert {refusal(it, 503)["code"] for it in (*writes, api.get("/readyz"))} == {"database_read_only"}
    assert api.read("/v1/closures")["items"]
    reconnect_all(url)
    expect(api.get("/readyz"), 200)
    api.submit(**fields)


@pytest.mark.skipif(sys.platform != "linux", reason="It changes the limits of another process.")
def test_running_out_of_file_handles_is_not_blamed_on_the_database(running, url):
    api, pid = Api(running.url), running.process.pid
    api.read("/healthz")
    usual = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    # It keeps the handles that it has, such as this client's connection, and can get no new one.
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (3, usual[1]))
    try:
        reconnect_all(url)
        assert refusal(api.get("/v1/jobs"), 503)["code"] == "out_of_file_handles"
    finally:
        resource.prlimit(pid, resource.RLIMIT_NOFILE, usual)
    until(lambda: api.get("/readyz").is_success)


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_a_database_that_is_not_utf8_is_refused_in_one_line(url, encoding):
    name = encoding.lower()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
        other = url.replace(connection.info.dbname, name)
    ended = yardhold("migrate", database_url=other)
    assert (ended.returncode, ended.stderr.count("\n")) == (1, 1)
    assert f"encoding is {encoding}" in ended.stderr
