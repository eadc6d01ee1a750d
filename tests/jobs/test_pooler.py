"""The service behind PgBouncer in session mode, with only the connections that the manual asks for."""

import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.support.client import Api
from tests.support.postgres import PASSWORD, Postgres15, free_port
from tests.support.processes import Running

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")


@contextmanager
def pooler(postgres, size):
    """Yields its URL."""
    port = free_port()
    with TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        files = {
            "users": f'"yardhold" "{PASSWORD}"',
            "pgbouncer.ini": f"[databases]\n* = host=127.0.0.1 port={postgres.port}\n[pgbouncer]\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = trust\n"
            f"auth_file = users\npool_mode = session\ndefault_pool_size = {size}\n",
        }
        for name, content in files.items():
            Path(folder, name).write_text(content)
        user = "nobody" if os.geteuid() == 0 else None
        with subprocess.Popen([PGBOUNCER, "--quiet", "pgbouncer.ini"], cwd=folder, user=user) as process:
            try:
                yield f"postgresql://yardhold@127.0.0.1:{port}/postgres"
            finally:
                process.kill()


@pytest.mark.skipif(not PGBOUNCER, reason="PgBouncer is not installed; Debian's package is pgbouncer")
def test_a_crowd_is_served_on_the_fewest_connections(tmp_path):
    """With one connection for all requests, any that waited for a second would wait for ever."""
    with (
        Postgres15() as postgres,
        pooler(postgres, size=4) as url,
        Running(tmp_path, "serve", database_url=url, database_connections=1, workers=1) as running,
    ):
        api = Api(running.url)
        demo = api.demo()

        def use(_):
            job = api.solve(**demo)
            return (
                job["outcome"],
                api.violations(job),
                api.get(f"/v1/jobs/{job['id']}/orders.txt").status_code,
            )

        with ThreadPoolExecutor(12) as clients:
            assert list(clients.map(use, range(12))) == [("optimal", [], 200)] * 12
        assert running.logged("database_away") == running.logged("worker_reconnecting") == []
