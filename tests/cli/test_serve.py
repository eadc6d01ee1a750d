import socket

from tests.support.client import Api
from tests.support.processes import WARM_UP_S, Running, until, yardhold


def test_the_demo_prints_its_orders_and_address_and_survives_backup_and_restore(tmp_path):
    backup, elsewhere = tmp_path / "backup", tmp_path / "elsewhere"
    with Running(tmp_path, "serve", "--demo", "--data-dir", tmp_path / "data") as running:
        until(lambda: f"Yardhold is at {running.url}" in running.stdout, WARM_UP_S)
        api = Api(running.url)
        (job,) = api.read("/v1/jobs")["items"]
        plan = api.plan(job)
        assert plan["orders"]
        assert all(order["message"] in running.stdout for order in plan["orders"])
        assert yardhold("backup", backup, data_dir=tmp_path / "data").returncode == 0

    assert yardhold("restore", backup, data_dir=elsewhere).returncode == 0
    assert "--replace" in yardhold("restore", backup, data_dir=elsewhere).stderr
    backup.write_bytes(backup.read_bytes()[:-2000])
    assert yardhold("restore", backup, "--replace", data_dir=elsewhere).returncode == 1
    with Running(tmp_path, "serve", data_dir=elsewhere, workers=0) as restored:
        api = Api(restored.url)
        assert (api.job(job), api.plan(job), api.violations(job)) == (job, plan, [])


def test_a_port_in_use_is_named_before_anything_is_made(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        ended = yardhold("serve", "--port", port, "--data-dir", tmp_path / "data")
    assert (ended.returncode, ended.stderr.count("\n")) == (1, 1)
    assert f"127.0.0.1:{port}" in ended.stderr
    assert not (tmp_path / "data").exists()


def test_migrate_takes_a_url_as_sqlalchemy_writes_it(new_database):
    url = new_database().replace("postgresql://", "postgresql+psycopg://")
    assert yardhold("migrate", database_url=url).stdout == "The database is up to date.\n"
