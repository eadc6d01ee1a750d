"""The loop of `yardhold follow digitraffic`."""

import gzip
import time
from datetime import datetime
from typing import Any

from app.cli import console
from app.cli.digitraffic.live_trains import LiveTrains, PolledTrain
from app.cli.digitraffic.source import Digitraffic, SourceError, pause_s
from app.cli.incident.text import state_line
from app.cli.inputs import bad_flag
from app.cli.service_client import ServiceClient, ServiceError

# Well within the service's default limit. A smaller limit is found by halving.
_BATCH_BYTES = 8 * 2**20
# Trains are followed to the timetable's end, but at least and at most this far ahead.
_AHEAD_S = (2 * 3600, 24 * 3600)
_BACK_S = 3600


class Follower:
    def __init__(self, client: ServiceClient, incident: Any, source: Digitraffic) -> None:
        if incident["status"] == "open" and incident["clock"] != "wall":
            message = (
                "its timetable does not cover the present, so live trains do not belong to it. "
                "Open one on `yardhold import --digitraffic today`."
            )
            raise bad_flag("INCIDENT", message)
        self._client, self._incident, self._trains = client, incident, LiveTrains(source)
        self._path = f"/v1/incidents/{incident['id']}"
        self._valid_until = _seconds(client.get(f"/v1/timetables/{incident['timetable_id']}")["valid_until"])
        self._batch_bytes = _BATCH_BYTES

    def run(self, every_s: float, once: bool) -> None:
        """Until the incident ends. After a failure it polls again, since what it holds is no longer true."""
        failures = 0
        while self._incident["status"] == "open":
            began = time.monotonic()
            try:
                self._poll()
                failures, wait_s = 0, every_s - (time.monotonic() - began)
            except (SourceError, ServiceError) as error:
                if isinstance(error, ServiceError) and error.problem.get("code") == "incident_ended":
                    break
                if once or (isinstance(error, ServiceError) and not _may_pass(error)):
                    raise
                failures += 1
                wait_s = pause_s(failures, error.retry_after_s if isinstance(error, SourceError) else 0)
                _log(
                    f"{error} The incident gets no reports meanwhile. Trying again in {wait_s:.0f} s.",
                    err=True,
                )
            if once:
                return
            time.sleep(max(wait_s, 0))
        _log("The incident has ended.")

    def _poll(self) -> None:
        now = time.time()
        until = min(max(self._valid_until, now + _AHEAD_S[0]), now + _AHEAD_S[1])
        # What has come into a yard since it closed counts against the trains that it can still take.
        since = min([now - _BACK_S, *(_seconds(it["start"]) for it in self._incident["closures"])])
        self._trains.catch_up(now, until)
        if self._trains.unreadable:
            _log(f"Left out {self._trains.unreadable} records that are not trains.", err=True)
            self._trains.unreadable = 0
        news = self._trains.news(time.time(), since, until)
        count = len(news)
        if not news:
            self._incident = self._client.get(self._path)
        while news:
            del news[: self._send_first(news)]
        _log(f"Sent {count} trains. {state_line(self._incident)}")

    def _send_first(self, records: list[PolledTrain]) -> int:
        """Send as many as fit in one body. Returns how many are dealt with."""
        batch, size = records[:1], len(records[0].json)
        for record in records[1:]:
            if size + len(record.json) > self._batch_bytes:
                break
            batch.append(record)
            size += len(record.json)
        body = gzip.compress(b"[" + b",".join(it.json for it in batch) + b"]", 1)
        try:
            self._incident = self._client.send("POST", f"{self._path}/feed", {}, tries=1, content=body).json()
        except ServiceError as error:
            if error.status != 413 or len(batch) == 1:
                raise
            self._batch_bytes = size // 2
            return 0
        self._trains.note_sent(batch)
        return len(batch)


def _may_pass(error: ServiceError) -> bool:
    """A feed that stops for one failure of the service would leave the plan to go stale unseen."""
    return error.is_passing or error.status == 500


def _seconds(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


def _log(message: str, err: bool = False) -> None:
    console.say([f"{time.strftime('%H:%M:%S')}  {message}"], err=err)
