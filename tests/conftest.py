"""The real parts that tests share: a running service, and a PostgreSQL server for more databases."""

import threading
import uuid
from contextlib import closing

import psycopg
import pytest

from app.settings import Settings
from app.store.connect import upgrade
from app.store.database import Database, connection_info
from app.store.embedded.data_folder import DataFolder
from app.store.embedded.server import embedded_server
from tests.support.client import Api
from tests.support.processes import Running
from tests.support.receiver import Receiver

WEBHOOK_SECRET = "whsec_" + "dGVzdHMgb25seSwgYW5kIG5vIHNlY3JldCBhdCBhbGw="


@pytest.fixture(scope="session")
def webhook_secret():
    return WEBHOOK_SECRET


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """`yardhold serve` with one worker. It is shared, so it is never empty."""
    folder = tmp_path_factory.mktemp("service")
    webhooks = {"webhook_hosts": "127.0.0.1", "webhook_secret": WEBHOOK_SECRET, "webhook_retry_s": 0.1}
    with Running(folder, "serve", data_dir=folder / "data", **webhooks) as running:
        yield running.ready()


@pytest.fixture(scope="session")
def api(service):
    with Api(service.url) as client:
        yield client


@pytest.fixture(scope="session")
def demo(api):
    """The fields of a job for the demo. Tests leave its timetable and closure as they are."""
    return api.demo()


@pytest.fixture(scope="session")
def new_database(tmp_path_factory):
    """Makes an empty database, and returns its URL."""
    folder = DataFolder(tmp_path_factory.mktemp("postgres"))

    def create():
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(folder.conninfo(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"postgresql://yardhold@/{name}?host={folder.socket}"

    with embedded_server(folder, Settings()):
        yield create


@pytest.fixture
def database(new_database):
    """An empty database of its own, migrated."""
    with closing(Database(connection_info(new_database()))) as database:
        upgrade(database)
        yield database


@pytest.fixture
def receiver():
    with Receiver() as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()
