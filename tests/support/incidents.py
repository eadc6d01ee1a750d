"""An incident as a test works it."""

from datetime import datetime, timedelta

from tests.support.client import expect
from tests.support.processes import until


def at(clock):
    """On the demo's day."""
    return f"2027-03-01T{clock}:00+01:00"


def shifted(time, seconds):
    return (datetime.fromisoformat(time) + timedelta(seconds=seconds)).isoformat()


class OpenIncident:
    """`latest` is the incident as the last call gave it."""

    def __init__(self, api, **fields):
        self._api = api
        self.latest = expect(api.post("/v1/incidents?wait=100", json=fields), 201)
        self.url = f"/v1/incidents/{self.latest['id']}"

    def _post(self, route, body, **params):
        self.latest = expect(self._api.post(f"{self.url}/{route}", json=body, params=params), 200)
        return self.latest

    def read(self):
        self.latest = self._api.read(self.url, wait=100)
        return self.latest

    def until(self, holds):
        return until(lambda: holds(self.read()), what="the incident")

    def update(self, wait=100, **facts):
        return self._post("updates", facts, wait=wait)

    def feed(self, trains, **params):
        return self._post("feed", trains, wait=100, **params)

    def accept(self, **fields):
        return self._post("accept", {"job_id": self.read()["proposal"]["job_id"], **fields}, wait=100)

    def orders(self, **filters):
        return self._api.read(f"{self.url}/orders", **filters)["items"]

    def order(self, code, after="00:00"):
        return next(it for it in self.orders() if it["code"] == code and it["start"] >= at(after))

    def log(self, **filters):
        return self._api.read(f"{self.url}/log", limit=1000, **filters)["items"]
