import os
import stat
from contextlib import suppress

import psutil
import psycopg
import pytest

from app.settings import Settings, SetupError
from app.store.connect import open_database
from app.store.embedded.data_folder import DataFolder
from tests.support.processes import until


def postmaster(data_dir):
    return psutil.Process(int((data_dir / "postgres" / "postmaster.pid").read_text().split()[0]))


def settings_for(data_dir):
    return Settings(data_dir=data_dir, database_url=None)


@pytest.fixture(scope="module")
def data_dir(tmp_path_factory):
    """Too long for a socket's path, with awkward characters, in a folder that only its owner may enter."""
    parent = tmp_path_factory.mktemp("private")
    parent.chmod(0o700)
    return parent / ("yard data, ä " + "x" * 80)


def test_the_server_is_private_keeps_its_data_and_stops_with_its_block(data_dir):
    with (
        open_database(settings_for(data_dir), "own") as database,
        psycopg.connect(database.conninfo) as connection,
    ):
        connection.execute("CREATE TABLE kept AS SELECT 42")
        server = postmaster(data_dir)
        assert server.uids().effective != 0
        assert server.net_connections("inet") == []
        assert stat.S_IMODE(DataFolder(data_dir).socket.stat().st_mode) == 0o700
    assert not server.is_running()
    assert not DataFolder(data_dir).runtime.exists()
    assert stat.S_IMODE(data_dir.parent.stat().st_mode) == 0o700
    with open_database(settings_for(data_dir)) as database, psycopg.connect(database.conninfo) as connection:
        assert connection.execute("TABLE kept").fetchall() == [(42,)]


def test_one_process_owns_a_folder_and_others_join_it(data_dir):
    settings = settings_for(data_dir)
    with pytest.raises(SetupError, match="No service is running"), open_database(settings, "join"):
        pass
    with open_database(settings, "own") as database:
        with pytest.raises(SetupError, match="Another yardhold"), open_database(settings, "own"):
            pass
        with open_database(settings, "join") as joined:
            assert joined.conninfo == database.conninfo


def test_a_server_that_is_killed_is_started_again(data_dir):
    with open_database(settings_for(data_dir), "own") as database:
        first = postmaster(data_dir)
        first.kill()

        def answers_anew():
            with suppress(psycopg.OperationalError), psycopg.connect(database.conninfo):
                return postmaster(data_dir) != first

        assert until(answers_anew)


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with (
        pytest.raises(SetupError, match=f"file{os.sep}data"),
        open_database(settings_for(tmp_path / "file/data")),
    ):
        pass
