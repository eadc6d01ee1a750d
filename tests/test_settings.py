import re
from pathlib import Path

import pytest
import yaml

from app.settings import Settings, SetupError, load_settings


@pytest.mark.parametrize(
    ("name", "value", "named"),
    [
        ("YARDHOLD_PORT", "eighty", "YARDHOLD_PORT"),
        ("YARDHOLD_WEBHOOK_HOSTS", "control.example", "YARDHOLD_WEBHOOK_SECRET"),
        ("YARDHOLD_WEBHOOK_SECRET", "whsec_c2hvcnQ=", "24 random bytes"),
    ],
)
def test_a_bad_setting_is_named(monkeypatch, name, value, named):
    monkeypatch.setenv(name, value)
    with pytest.raises(SetupError, match=named):
        load_settings()


def test_the_manual_lists_every_setting():
    manual = (Path(__file__).parents[1] / "docs" / "deployment.md").read_text()
    listed = set(re.findall(r"^\| `YARDHOLD_(\w+)`", manual, re.MULTILINE))
    assert listed == {name.upper() for name in Settings.model_fields}


def test_compose_passes_on_every_setting_that_is_not_the_containers_own():
    services = yaml.safe_load((Path(__file__).parents[1] / "docker-compose.yml").read_text())["services"]
    own = {"database_url", "data_dir", "host", "port", "workers"}
    # The containers run no PostgreSQL of their own, and only commands fetch from Digitraffic.
    own |= {name for name in Settings.model_fields if name.startswith(("postgres_", "digitraffic_"))}
    for name in (f"YARDHOLD_{name.upper()}" for name in Settings.model_fields.keys() - own):
        assert {services[it]["environment"].get(name) for it in ("api", "worker")} == {f"${{{name}:-}}"}
