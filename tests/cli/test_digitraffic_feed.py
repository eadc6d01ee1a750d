"""Fetching from a stand-in for Digitraffic, and feeding an incident from it."""

import gzip
import time
from datetime import datetime
from types import SimpleNamespace

import pytest

from app.cli.digitraffic import following, live_trains
from app.cli.digitraffic.live_trains import LiveTrains
from app.cli.digitraffic.source import Digitraffic
from app.cli.service_client import ServiceClient, ServiceError
from app.formats.digitraffic import ZONE
from app.settings import Settings, SetupError
from tests.support.command import run, run_json
from tests.support.digitraffic_stand_in import StandIn

HOUR = 3600
NOON = datetime(2027, 3, 1, 12, tzinfo=ZONE).timestamp()


@pytest.fixture
def stand_in(monkeypatch):
    with StandIn() as server:
        monkeypatch.setenv("YARDHOLD_DIGITRAFFIC_URL", server.url)
        yield server


@pytest.fixture
def pauses():
    return []


@pytest.fixture
def source(stand_in, pauses):
    return Digitraffic(Settings(), pauses.append)


def test_without_its_address_nothing_is_fetched(monkeypatch):
    monkeypatch.delenv("YARDHOLD_DIGITRAFFIC_URL", raising=False)
    for command in (("import", "--digitraffic", "today"), ("follow", "digitraffic")):
        assert "YARDHOLD_DIGITRAFFIC_URL is not set" in run(*command, status=1).stderr


def test_a_day_is_imported_with_its_night_trains_and_station_names(stand_in, tmp_path):
    for number, hours in ((1, -24), (2, -12.2), (3, 0), (4, 24)):
        stand_in.put(number, NOON + hours * HOUR)
    imported = run_json("import", "--digitraffic", "2027-03-01", "-o", tmp_path / "day.json")
    assert (imported["trains"], imported["first_departure"]) == (2, "2027-02-28T23:48:00+02:00")
    assert "Loppula lajittelu" in (tmp_path / "day.json").read_text()
    assert {headers["Digitraffic-User"][:9] for _, headers in stand_in.requests} == {"Yardhold/"}
    assert "no trains on 2027-04-01" in run("import", "--digitraffic", "2027-04-01", status=2).stderr
    assert "is not a day" in run("import", "--digitraffic", "monday", status=2).stderr


def test_failures_are_waited_out_for_longer_each_time(stand_in, source, pauses):
    stand_in.faults += [
        (503, {}, b""),
        (200, {}, b"<html>"),
        (429, {"Retry-After": 90}, b""),
        (200, {}, b"{}"),
    ]
    told = []
    assert len(source.insist(source.stations, told.append)) == 3
    waits = [it for it in pauses if it >= 2]
    assert all(least <= wait <= 1.25 * least for wait, least in zip(waits, [2, 4, 90, 16], strict=True))
    assert "429" in told[2]
    stand_in.faults += [(500, {}, b"")] * 5 + [(404, {}, b"")]
    with pytest.raises(SetupError, match="Try again later"):
        source.insist(source.stations, told.append)
    with pytest.raises(SetupError, match="Check YARDHOLD_DIGITRAFFIC_URL"):
        source.insist(source.stations, told.append)


def test_the_pace_stays_under_the_rate_limit(source, pauses):
    for _ in range(31):
        source.stations()
    assert pauses[-1] > 30


def test_polling_by_version_sends_what_has_changed_or_may_be_standing(stand_in, source, monkeypatch):
    monkeypatch.setattr(live_trains, "FULL_PAGE", 2)
    stand_in.page = 2
    stand_in.put("arrived long ago", NOON - 5 * HOUR, events=4)
    stand_in.put("just arrived", NOON - HOUR, events=4)
    stand_in.put("standing", NOON - HOUR, events=2)
    stand_in.put("overdue", NOON - 600)
    stand_in.put("untracked", NOON - 7 * HOUR)
    stand_in.put("cancelled", NOON - 600, cancelled=True)
    stand_in.put("soon", NOON + HOUR)
    stand_in.put("evening", NOON + 8 * HOUR)
    stand_in.put("no rows", NOON, timeTableRows=[])
    trains = LiveTrains(source)

    def poll(until=NOON + 2 * HOUR):
        trains.catch_up(NOON, until)
        trains.note_sent(news := trains.news(NOON, NOON - HOUR, until))
        return {it.key[0] for it in news}

    assert poll() == {"just arrived", "standing", "overdue", "cancelled", "soon"}
    assert trains.unreadable
    assert poll() == {"standing", "overdue"}
    for number in range(3):
        stand_in.put(number, NOON + 30 * 24 * HOUR)
    stand_in.put("soon", NOON + HOUR, cancelled=True)
    assert poll() == {"standing", "overdue", "soon"}
    assert poll(NOON + 9 * HOUR) == {"standing", "overdue", "evening"}
    assert stand_in.requests[-1][0] == f"/api/v1/trains?version={stand_in.version}"
    assert sum(path == "/api/v1/trains/2027-03-01" for path, _ in stand_in.requests) == 1


class SmallBodies(ServiceClient):
    """As behind a proxy with a low limit."""

    def send(self, method, path, query, tries=1, **body):
        if "content" in body and gzip.decompress(body["content"]).count(b"trainNumber") > 1:
            raise ServiceError("Too large.", 413)
        return super().send(method, path, query, tries, **body)


def test_todays_trains_are_imported_and_followed_until_the_incident_ends(
    stand_in, source, service, api, monkeypatch
):
    monkeypatch.setenv("YARDHOLD_URL", service.url)
    now = time.time()
    # Around midnight the others fall on two days, and each of the three that are fetched needs a train.
    noon = datetime.now(ZONE).replace(hour=12).timestamp()
    for number in (-1, 0, 1):
        stand_in.put(10 + number, noon + number * 24 * HOUR, events=0, trainCategory="Commuter")
    stand_in.put(1, now - 600, events=1)
    stand_in.put(2, now + HOUR)
    timetable = run_json("import", "--digitraffic", "yesterday", "--days", 3, "--url", service.url)
    end = f"{datetime.fromtimestamp(now + 3 * HOUR, ZONE):%H:%M}"
    incident = run_json("incident", "open", "--timetable", timetable["id"], "--yard", "CCC", "--end", end)
    path = f"/v1/incidents/{incident['id']}"
    assert "Sent " in run("follow", "digitraffic", incident["id"], "--once").stdout
    assert [(it["train"], it["location"]) for it in api.read(path)["positions"]] == [("1", "AAA")]

    waits = []

    def between_polls(wait_s):
        waits.append(wait_s)
        if len(waits) == 1:
            stand_in.faults.append((429, {"Retry-After": 100}, b""))
            stand_in.put(2, now + HOUR, cancelled=True)
        elif len(waits) == 3:
            api.post(f"{path}/end")

    clock = SimpleNamespace(**{name: getattr(time, name) for name in ("time", "monotonic", "strftime")})
    monkeypatch.setattr(following, "time", SimpleNamespace(**vars(clock), sleep=between_polls))
    following.Follower(SmallBodies(service.url), api.read(path), source).run(30, once=False)
    assert waits[0] <= 30 < 100 <= waits[1] and len(waits) == 3
    assert [(it["code"], it["train"]) for it in api.read(path)["decisions"]] == [("cancel", "2")]
