"""`released/` has a backup that commit 1a0e1a9 wrote with pg_dump 18, and what its API then answered.

It holds the demo, a revised closure, a job, its replan, an infeasible job, a comparison and a queued job.
"""

import json
import lzma
import subprocess
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

import psycopg
import pytest

from app.settings import Settings, SetupError
from app.store import audit, keys
from app.store.backups import back_up, restore_from
from app.store.connect import migrated_database
from app.store.database import Database
from app.store.resources import PageRequest
from app.store.roles import Role
from tests.support.client import Api
from tests.support.postgres import PASSWORD, PROGRAMS, Postgres15
from tests.support.processes import Running

RELEASED = Path(__file__).with_name("released")


def instant(value):
    """A time may come back with another offset."""
    with suppress(TypeError, ValueError):
        return datetime.fromisoformat(value)
    return value


def differences(old, new, place=""):
    """Where `new` lacks or changes something of `old`. It may have more fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            yield from differences(value, new.get(name, "absent"), f"{place}.{name}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{place}[{index}]")
    elif instant(old) != instant(new):
        yield place


@pytest.fixture(scope="module")
def postgres():
    with Postgres15() as server, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PGPASSWORD", PASSWORD)
        yield server


def empty(postgres, name):
    """The URL of a new database."""
    with psycopg.connect(postgres.url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return postgres.url.removesuffix("postgres") + name


def test_the_backup_of_the_release_opens_whole_even_in_the_oldest_postgresql(postgres, tmp_path):
    url = empty(postgres, "released")
    restored = restore_from(Settings(database_url=url), RELEASED / "0.1.0.dump", replace=False)
    assert (restored.active_keys, restored.kept_access) == (["desk"], False)
    with closing(Database(url)) as database, database.begin() as session:
        key = keys.create(session, "tester", Role.DISPATCHER)
    with Running(tmp_path, "serve", database_url=url) as running:
        api = Api(running.url, key)
        answers = json.loads(lzma.decompress((RELEASED / "0.1.0.json.xz").read_bytes()))
        assert list(differences(answers, {path: api.read(path) for path in answers})) == []
        queued, *_, replan, _ = api.read("/v1/jobs")["items"]
        assert api.finish(queued)["outcome"] == "optimal"
        assert api.violations(replan) == []
        fields = {name: replan[name] for name in ("timetable_id", "closure_ids")}
        assert api.solve(**fields, base_job_id=replan["id"])["outcome"] == "optimal"


def test_an_external_database_comes_back_by_its_own_pg_restore_or_by_ours(postgres, tmp_path):
    settings, file = Settings(database_url=empty(postgres, "first")), tmp_path / "backup"
    with migrated_database(settings) as database, database.begin() as session:
        keys.create(session, "desk", Role.ADMIN)
    back_up(settings, file)
    subprocess.run(
        [PROGRAMS / "pg_restore", "--exit-on-error", "-d", empty(postgres, "second"), file], check=True
    )
    with pytest.raises(SetupError, match="never replaced"):
        restore_from(settings, file, replace=True)

    third, whole = Settings(database_url=empty(postgres, "third")), file.read_bytes()
    for damaged in (whole[:-2000], whole[:6], b"", b"SELECT 1;"):
        file.write_bytes(damaged)
        with pytest.raises(SetupError):
            restore_from(third, file, replace=False)
    file.write_bytes(whole)
    assert restore_from(third, file, replace=False).active_keys == ["desk"], "nothing was half restored"


def test_a_restore_keeps_the_keys_and_the_audit_trail_as_they_are_now(tmp_path):
    settings, file = Settings(data_dir=tmp_path / "data", database_url=None), tmp_path / "backup"
    with migrated_database(settings) as database:
        with database.begin() as session:
            keys.create(session, "left", Role.ADMIN)
        back_up(settings, file)
        with database.begin() as session:
            keys.revoke(session, "left")
        with database.begin() as session:
            keys.create(session, "joined", Role.ADMIN)
    assert restore_from(settings, file, replace=True).active_keys == ["joined"]
    with migrated_database(settings) as database, database.begin() as session:
        actions = [row.action for row in audit.page(session, PageRequest(10, None)).rows]
    assert actions == ["database.restore", "key.create", "key.revoke", "key.create"]
