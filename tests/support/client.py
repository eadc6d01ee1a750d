"""A client of a running service, with the main steps as methods."""

import json

import httpx

from app.examples.demo import demo_closure, demo_timetable


def demo_document():
    return demo_timetable().model_dump(mode="json", exclude_none=True)


def closure_document(closure=None, **changes):
    return (closure or demo_closure()).model_dump(mode="json") | changes


def expect(response, status):
    """The JSON of a response that has this status."""
    assert response.status_code == status, response.text
    return response.json() if response.content else None


def refusal(response, status=422):
    """The problem of a response that has this status."""
    problem = expect(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert problem["status"] == status
    return problem


class Api(httpx.Client):
    def __init__(self, url, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=120, trust_env=False)

    def read(self, path, **params):
        return expect(self.get(path, params=params), 200)

    def upload(self, timetable):
        return expect(self.post("/v1/timetables", json=timetable), 201)["id"]

    def close_yard(self, **closure):
        return expect(self.post("/v1/closures", json=closure), 201)["id"]

    def demo(self):
        """The fields of a job for a new copy of the demo."""
        return {
            "timetable_id": self.upload(demo_document()),
            "closure_ids": [self.close_yard(**closure_document())],
        }

    def submit(self, **job):
        return expect(self.post("/v1/jobs", json=job), 202)

    def job(self, job):
        return self.read(f"/v1/jobs/{job['id']}")

    def finish(self, job):
        ended = self.read(f"/v1/jobs/{job['id']}", wait=100)
        assert ended["finished_at"], ended
        return ended

    def solve(self, **job):
        return self.finish(self.submit(**job))

    def plan(self, job):
        return self.read(f"/v1/jobs/{job['id']}/plan")

    def violations(self, job):
        """What the rule checker says of the job's plan."""
        checked = self.post("/v1/checks", json={"job_id": job["id"], "trains": self.plan(job)["trains"]})
        return expect(checked, 200)["violations"]

    def events(self, job, **headers):
        """The job's events as they come, each with its `event` and `id` beside its data."""
        with self.stream("GET", f"/v1/jobs/{job['id']}/events", headers=headers) as response:
            assert response.status_code == 200
            fields = {}
            for line in response.iter_lines():
                if line:
                    name, _, fields[name] = line.partition(": ")
                elif "data" in fields:
                    yield json.loads(fields.pop("data")) | fields
