"""What the runbook's morning does not show of `yardhold incident`."""

import socket

import pytest

from app.cli import service_client
from app.cli.incident.bodies import IncidentTimes
from app.railway.errors import InputError
from tests.support.command import run, run_json


@pytest.fixture
def incident(service, demo, monkeypatch):
    monkeypatch.setenv("YARDHOLD_URL", service.url)
    closure = ("--yard", "Eastmere Yard", "--start", "07:15", "--end", "09:45")
    opened = run_json("incident", "open", "--timetable", demo["timetable_id"][:8], *closure)
    yield opened
    run("incident", "end", opened["id"])


def test_only_the_proposal_that_was_read_is_accepted(incident):
    name, read = incident["id"][:8], incident["proposal"]["job_id"][:8]
    assert f"accept {name} --job {read} --url http" in run("incident", "show", name).stdout
    newer = run_json("incident", "update", name, "--end", "11:00")["proposal"]["job_id"][:8]
    refused = run("incident", "accept", name, "--job", read, status=1)
    assert "no longer" in refused.stderr and f"--job {newer}" in refused.stdout
    assert run_json("incident", "accept", name, "--job", newer)["in_force"]["job_id"].startswith(newer)
    assert "There is no proposal" in run("incident", "accept", name, status=1).stderr
    first, second, *_ = run_json("incident", "orders", name)["items"]
    run("incident", "given", name, "--order", first["id"][:8])
    states = {it["id"]: it["state"] for it in run_json("incident", "orders", name)["items"]}
    assert (states[first["id"]], states[second["id"]]) == ("given", "new")
    assert name in run("incident", "list").stdout


def test_facts_and_options_come_and_go_and_bad_ones_are_named(incident):
    def update(*flags, **more):
        return run("incident", "update", incident["id"], "--wait", 0, *flags, **more)

    flags = ("--yard", "NFY", "--end", "08:00", "--estimate", "train=F4107,delay_s=600", "--recovery", 7200)
    shown = update(*flags, "--decision", "code=no_hold,train=F4107", "--note", "\x9b2J").stdout
    assert "NFY is closed to arrivals from 07:15 until 08:00" in shown and "10 min late" in shown
    assert "--closure: name one" in update("--end", "10:00", status=2).stderr
    assert "until 10:00" in update("--closure", "emy", "--end", "10:00").stdout
    update("--withdraw", "estimate", "--unset", "recovery")
    latest = run_json("incident", "show", incident["id"], "--wait", 0)
    assert (latest["estimates"], latest["options"].get("recovery_s")) == ([], None)
    assert "\x9b" not in run("incident", "log", incident["id"]).stdout
    assert "nothing to tell" in update(status=2).stderr
    assert "no train 'F1'" in update("--position", "train=F1,location=DUN,arrival=07:10", status=2).stderr
    assert "no incident fits 'zz'" in run("incident", "show", "zz", status=2).stderr


@pytest.mark.parametrize(
    ("clock", "time"), [("23:50", "01T23:50"), ("02:00", "02T02:00"), ("18:00", "02T18:00")]
)
def test_a_bare_time_lies_between_six_hours_ago_and_eighteen_ahead(clock, time):
    times = IncidentTimes.of_incident({"timezone": "Europe/Helsinki", "now": "2027-03-02T00:30:00+02:00"})
    assert times.read(clock, "--end").isoformat() == f"2027-03-{time}:00+02:00"


def test_on_a_past_timetable_a_bare_time_is_the_one_within_it_or_else_needs_its_date():
    # A morning's trains, with the long runs of the day before.
    ends = {"first_departure": "16T08:22", "valid_until": "17T10:19", "last_arrival": "17T18:40"}
    timetable = {name: f"2025-02-{time}:00+02:00" for name, time in ends.items()}
    times = IncidentTimes.of_timetable(timetable | {"timezone": "Europe/Helsinki"})
    assert [times.read(clock, "--start").day for clock in ("06:20", "23:00")] == [17, 16]
    for clock in ("08:30", "10:00"):
        with pytest.raises(InputError, match="several of the timetable's days"):
            times.read(clock, "--start")


def test_a_service_that_is_away_is_named(monkeypatch):
    monkeypatch.setattr(service_client, "_PAUSE_S", 0)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unused.getsockname()[1]}"
        assert f"{url} cannot be reached" in run("incident", "list", "--url", url, status=1).stderr
