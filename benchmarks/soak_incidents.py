"""The incidents of `benchmarks.soak`: updates through both API processes, and races to accept."""

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from app.examples.demo import demo_closure
from tests.support.client import closure_document, expect

_DISPATCHERS = 2
_NOTES_A_ROUND = 4
_PAUSE_S = 1


class SoakedIncident:
    def __init__(self, send, timetable_id):
        """`send(via, method, path, **request)` insists, first through the API process of that number."""
        self._send = send
        body = {"timetable_id": timetable_id, "closures": [closure_document()]}
        opened = expect(send(0, "POST", "/v1/incidents", json=body), 201)
        self._path, self._closure_id = f"/v1/incidents/{opened['id']}", opened["closures"][0]["id"]
        self.answered_notes = []
        # For each race, the statuses that the dispatchers got.
        self.races = []

    def work(self, enough: threading.Event):
        with ThreadPoolExecutor(_NOTES_A_ROUND + 1) as pool:
            while not enough.wait(_PAUSE_S):
                number = len(self.races)
                self._end = demo_closure().end + timedelta(minutes=30 * (1 + number % 3))
                slip = {"closures": [{"id": self._closure_id, "end": self._end.isoformat()}]}
                bodies = [slip, *[{}] * _NOTES_A_ROUND]
                list(pool.map(self._update, range(number * 10, number * 10 + len(bodies)), bodies))
                job_ids = [self._settled(number)["proposal"]["job_id"]] * _DISPATCHERS
                self.races.append(sorted(pool.map(self._accept, range(_DISPATCHERS), job_ids)))

    def _update(self, number, facts):
        note = f"Update {number}"
        expect(self._send(number, "POST", f"{self._path}/updates", json=facts | {"note": note}), 200)
        self.answered_notes.append(note)

    def _settled(self, via):
        while (incident := self._read(via, "", wait=5))["planning"]:
            pass
        return incident

    def _accept(self, via, job_id):
        return self._send(via, "POST", f"{self._path}/accept", json={"job_id": job_id}).status_code

    def _read(self, via, route, **params):
        return expect(self._send(via, "GET", self._path + route, params=params), 200)

    def faults(self):
        log, page = [], {"next_cursor": 0}
        while page["next_cursor"] is not None:
            page = self._read(0, "/log", limit=1000, cursor=page["next_cursor"])
            log += page["items"]
        notes = Counter(it["details"].get("note") for it in log if it["kind"] == "update")
        accepted = [it["details"]["job_id"] for it in log if it["kind"] == "accepted"]
        first, second = (self._settled(via) for via in range(2))
        edited = {"job_id": first["in_force"]["job_id"], "plan": self._read(1, "/plan")}
        checks = {
            "each answered update is in the log once": notes == Counter(self.answered_notes),
            "the log has no gap": [it["number"] for it in log] == list(range(1, first["log_length"] + 1)),
            "each race has one winner": all(race == [200, 409] for race in self.races),
            "each race put one plan in force": len(set(accepted)) == len(accepted) == len(self.races),
            "both processes give the last of them": first == second and edited["job_id"] == accepted[-1],
            "it holds for the last end": first["in_force"]["valid"]
            and first["closures"][0]["end"] == self._end.isoformat(),
            "it passes the rule checker": expect(self._send(0, "POST", "/v1/checks", json=edited), 200)[
                "valid"
            ],
        }
        return [name for name, holds in checks.items() if not holds]
