"""A dispatcher who accepts each proposal at once, takes the mildest way out, and passes every order on."""

import time
from collections import Counter

import orjson

from benchmarks.replay.reports import Report, stamp
from tests.support.client import Api, expect

WAIT_S = 60
_MOST_TRIES = 3


class ControlRoom:
    def __init__(self, api: Api, **fields) -> None:
        self._api = api
        self.path = "/v1/incidents"
        # For each update: how long its answer took, and whether that had a valid plan or a proposal.
        self.answers: list[tuple[float, bool]] = []
        self.counts = Counter()
        self.faults: list[str] = []
        self._post("", fields)
        self.path += f"/{self.incident['id']}"
        self.plan = {"trains": [], "orders": [], "ordered_from": {}}

    def _post(self, route: str, body, **query) -> None:
        content = orjson.dumps(body)
        began = time.perf_counter()
        response = self._api.post(self.path + route, content=content, params=query | {"wait": WAIT_S})
        taken_s = time.perf_counter() - began
        self.incident = it = expect(response, 200 if route else 201)
        answered = not it["planning"] and bool(it["proposal"] or (it["in_force"] and it["in_force"]["valid"]))
        self.answers.append((taken_s, answered))
        if not answered:
            self.faults.append(f"{it['now']}: neither a valid plan nor a proposal. {it['error']}")

    def update(self, now: int, **facts) -> None:
        self._post("/updates", facts | {"now": stamp(now)})

    def revise(self, now: int, end: int) -> None:
        self.update(now, closures=[{"id": self.incident["closures"][0]["id"], "end": stamp(end)}])

    def report(self, now: int, reports: list[Report]) -> None:
        self._post("/feed", [it.as_digitraffic() for it in reports if it.is_on_planned_route], now=stamp(now))
        if diverted := [it.as_position() for it in reports if not it.is_on_planned_route]:
            self.update(now, positions=diverted)

    def decide(self) -> bool:
        """Says whether another plan is now in force."""
        before = self.incident["in_force"]
        for _ in range(_MOST_TRIES):
            if (proposal := self.incident["proposal"]) is None:
                break
            self.counts["proposals"] += 1
            self._accept(proposal)
        after = self.incident["in_force"]
        if after is None or (before and before["job_id"] == after["job_id"]):
            return False
        self.plan = self._api.read(f"{self.path}/plan")
        self._pass_on()
        return True

    def _accept(self, proposal: dict) -> None:
        body, way = {"job_id": proposal["job_id"]}, None
        if proposal["has_alternatives"]:
            way = self._api.read(f"/v1/jobs/{proposal['job_id']}/alternatives", wait=WAIT_S)["items"][0]
            body["alternative"] = 0
        response = self._api.post(f"{self.path}/accept", json=body, params={"wait": WAIT_S})
        if response.status_code == 409:
            self.faults.append(f"{self.incident['now']}: {response.json()['detail']}")
            self.incident = self._api.read(self.path, wait=WAIT_S)
            return
        self.incident = expect(response, 200)
        if way:
            self.counts[f"alternative {way['code']}"] += 1

    def orders(self) -> list[dict]:
        """Without the expected arrivals, which are only news."""
        orders = self._api.read(f"{self.path}/orders", limit=1000)["items"]
        return [it for it in orders if it["code"] != "new_arrival"]

    def _pass_on(self) -> None:
        for order in self.orders():
            if order["to_pass_on"]:
                self.counts[order["state"]] += 1
                expect(self._api.post(f"{self.path}/orders/{order['id']}/given"), 200)

    def end(self) -> None:
        expect(self._api.post(f"{self.path}/end"), 200)
