"""Bodies with a fault in every few bytes, to every route and every list, on a service short of memory."""

import gzip
import json
import resource
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from benchmarks.bad_bodies import MB, filled
from tests.support.client import Api, closure_document, demo_document, expect, refusal
from tests.support.processes import Running

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="It changes the limits of another process.")

# Describing every fault in 1 MB of empty objects would take three times this.
SPARE_MB = 300


@pytest.fixture(scope="module")
def capped(tmp_path_factory, new_database):
    folder, limits = tmp_path_factory.mktemp("capped"), {"max_upload_mb": 16}
    with Running(folder, "serve", database_url=new_database(), workers=0, **limits) as running:
        api = Api(running.ready().url)
        cap = psutil.Process(running.process.pid).memory_info().data + SPARE_MB * MB
        resource.prlimit(running.process.pid, resource.RLIMIT_DATA, (cap, cap))
        yield api
        assert running.logged("request_failed") == []


def hollow_bodies(schema, document, seen):
    """For each list and each object in the schema, the least body that leads there, with "@" inside."""
    if name := schema.get("$ref", "").rpartition("/")[2]:
        if name not in seen:
            seen.add(name)
            yield from hollow_bodies(document["components"]["schemas"][name], document, seen)
    elif schema.get("type") == "array":
        yield ["@"]
        yield from ([it] for it in hollow_bodies(schema.get("items", {}), document, seen))
    elif schema.get("type") == "object":
        yield {"@": 0}
        for field, part in schema.get("properties", {}).items():
            yield from ({field: it} for it in hollow_bodies(part, document, seen))
    for choice in schema.get("anyOf", ()):
        yield from hollow_bodies(choice, document, seen)


def test_every_list_and_object_of_every_route_can_be_full_of_faults(capped):
    document, seen, sent = capped.read("/openapi.json"), set(), 0
    lists, fields = (filled(["@"], item, MB)[1:-1] for item in ("{}", '"#":0'))
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if content := operation.get("requestBody", {}).get("content", {}).get("application/json"):
                for hollow in hollow_bodies(content["schema"], document, seen):
                    body = json.dumps(hollow).encode().replace(b'"@": 0', fields).replace(b'"@"', lists)
                    status = capped.request(method, path, content=body).status_code
                    assert status in (404, 422), (path, hollow)
                    sent += 1
    assert sent > 30


def test_the_first_hundred_faults_are_named_wherever_they_are(capped):
    good = {"id": "1", "calls": [{"location": "A"}] * 2}
    problem = refusal(capped.post("/v1/checks", json={"trains": [good] * 500 + [{}] * 500}))
    fields = [fault.get("field") for fault in problem["errors"]]
    assert fields == [f"trains[{500 + n}].{name}" for n in range(50) for name in ("id", "calls")] + [None]
    closure = {f"x{n}": 0 for n in range(500)} | closure_document()
    codes = [fault["code"] for fault in refusal(capped.post("/v1/closures", json=closure))["errors"]]
    assert codes == ["unknown_field"] * 100 + ["more_faults"]


def test_a_great_many_unknown_names_are_refused_too(capped):
    job = capped.demo()
    for field, item in (("admit", '"#"'), ("diversions", {"yard": "#"})):
        problem = refusal(capped.post("/v1/jobs", content=filled(job | {field: ["@"]}, item, MB)))
        assert len(problem["errors"]) == 101


def test_a_file_full_of_faults_is_refused(capped):
    timetable = filled(demo_document() | {"trains": ["@"]}, {}, MB)
    feed = filled([{"trainNumber": 1, "timeTableRows": ["@"]}], {}, MB)
    positions = f"/v1/timetables/{capped.demo()['timetable_id']}/positions/import"
    for path, file in (
        ("/v1/timetables/import", timetable),
        (positions, feed),
        (positions, filled(["@"], {}, MB)),
    ):
        assert refusal(capped.post(path, files={"file": ("a.json", file)}))["errors"]


def test_many_small_zipped_bodies_at_the_limit_take_their_turns(capped):
    body = gzip.compress(filled({"trains": ["@"]}, {}, 16 * MB))
    with ThreadPoolExecutor(20) as clients:
        responses = clients.map(
            lambda path: capped.post(path, content=body), ["/v1/checks", "/v1/timetables"] * 10
        )
        assert {refusal(it)["errors"][0]["code"] for it in responses} == {"too_large"}


@pytest.mark.parametrize("padding", [0, 5 * MB], ids=["small", "large"])
def test_both_parsers_take_and_refuse_the_same(capped, padding):
    text, spaces = json.dumps(closure_document(reason="Snö")), " " * padding
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        assert (
            expect(capped.post("/v1/closures", content=(text + spaces).encode(encoding)), 201)["reason"]
            == "Snö"
        )
    for broken in (text[:-1], '{"arrival_gap_s": NaN}', "[" * 100_000, '{"yard": "\xff"}'):
        assert refusal(capped.post("/v1/closures", content=(broken + spaces).encode("latin-1")), 400)
    surrogates = '{"yard": "\\ud800", "\\ud800": 1}' + spaces
    assert capped.post("/v1/closures", content=surrogates).status_code in (400, 422)


def test_one_endless_object_is_refused_unparsed(capped):
    problem = refusal(capped.post("/v1/timetables", content=filled({"@": 0}, '"#":0', 12 * MB)))
    assert problem["errors"][0]["code"] == "too_large"
