import socket

import psycopg
import pytest

from tests.support.client import Api, closure_document, expect, refusal
from tests.support.processes import Running, until, yardhold

ROLES = ("reader", "dispatcher", "admin")


@pytest.fixture(scope="module")
def guarded(tmp_path_factory, new_database):
    """A service whose keys were made while it ran: its database, and a client for each role and for none."""
    url = new_database()
    with Running(tmp_path_factory.mktemp("guarded"), "serve", database_url=url, workers=0) as running:
        clients = {None: Api(running.url)}
        assert clients[None].read("/v1/me") == {"name": None, "role": "admin", "keys_required": False}
        for role in ROLES:
            made = yardhold("keys", "create", f"{role} desk", "--role", role, database_url=url)
            clients[role] = Api(running.url, made.stdout.strip())
        until(lambda: clients["admin"].get("/v1/me").is_success)
        yield url, clients


def test_without_a_key_only_what_holds_no_data_answers(guarded):
    anyone = guarded[1][None]
    for path in ("/v1/jobs", "/v1/timetables/x/content", "/metrics"):
        response = anyone.get(path)
        assert (refusal(response, 401)["code"], response.headers["www-authenticate"]) == (
            "key_required",
            "Bearer",
        )
    assert (
        refusal(anyone.get("/v1/jobs", headers={"Authorization": "Bearer yh_wrong"}), 401)["code"]
        == "key_invalid"
    )
    assert [anyone.get(path).status_code for path in ("/healthz", "/readyz", "/docs")] == [200] * 3


def test_each_role_may_do_its_own_and_is_recorded(guarded):
    reader, dispatcher, admin = (guarded[1][role] for role in ROLES)
    refusal(reader.post("/v1/closures", json=closure_document()), 403)
    fields = dispatcher.demo()
    job, closure = dispatcher.submit(**fields), f"/v1/closures/{fields['closure_ids'][0]}"
    expect(admin.patch(closure, json={"reason": "Snow"}, headers={"If-Match": '"1"'}), 200)
    assert [it["changed_by"] for it in reader.read(f"{closure}/revisions")["items"]] == [
        "dispatcher desk",
        "admin desk",
    ]
    assert reader.read("/v1/jobs", created_by="dispatcher desk")["items"][0]["id"] == job["id"]
    expect(reader.post("/v1/checks", json=fields | {"trains": []}), 200)
    refusal(reader.post(f"/v1/jobs/{job['id']}/cancel"), 403)
    expect(dispatcher.post(f"/v1/jobs/{job['id']}/cancel"), 200)
    refusal(dispatcher.delete(f"/v1/jobs/{job['id']}"), 403)
    expect(admin.delete(f"/v1/jobs/{job['id']}"), 204)


def test_the_audit_trail_says_who_ended_and_deleted_what_and_outlives_it(guarded):
    reader, dispatcher, admin = (guarded[1][role] for role in ROLES)
    fields = dispatcher.demo()
    closure, timetable = fields["closure_ids"][0], fields["timetable_id"]
    expect(admin.patch(f"/v1/closures/{closure}", json={"reason": "Snow"}, headers={"If-Match": "*"}), 200)
    asked = fields | {"reopenings": ["2027-03-01T09:00", "2027-03-01T10:00"]}
    comparison, job = expect(dispatcher.post("/v1/comparisons", json=asked), 202), dispatcher.submit(**fields)
    refusal(admin.delete(f"/v1/closures/{closure}"), 409)
    deeds = [
        (dispatcher, "stop", "job", job["id"]),
        *((dispatcher, "cancel", "job", it) for it in comparison["job_ids"]),
        (admin, "delete", "job", job["id"]),
        (admin, "delete", "comparison", comparison["id"]),
        (admin, "delete", "closure", closure),
        (admin, "delete", "timetable", timetable),
    ]
    expected = []
    for client, verb, kind, subject in deeds:
        path = f"/v1/{kind}s/{subject}"
        done = (client.delete(path) if verb == "delete" else client.post(f"{path}/{verb}")).raise_for_status()
        expected.append(
            (client.read("/v1/me")["name"], f"{kind}.{verb}", subject, done.headers["x-request-id"])
        )
    entries = reader.read("/v1/audit", limit=len(deeds))["items"][::-1]
    assert [(it["actor"], it["action"], it["subject_id"], it["request_id"]) for it in entries] == expected
    (deleted,) = reader.read("/v1/audit", subject_id=closure)["items"]
    revisions = deleted["details"]["revisions"]
    assert [it["changed_by"] for it in revisions] == ["dispatcher desk", "admin desk"]
    assert revisions[1]["reason"] == "Snow"


def test_idempotency_keys_of_two_callers_do_not_meet(guarded):
    same = {"json": closure_document(), "headers": {"Idempotency-Key": "1"}}
    assert len({expect(guarded[1][role].post("/v1/closures", **same), 201)["id"] for role in ROLES[1:]}) == 2


def test_a_key_is_not_stored_and_stops_working_when_revoked(guarded):
    url, clients = guarded
    key = yardhold("keys", "create", "visitor", "--role", "reader", database_url=url).stdout.strip()
    visitor = Api(clients[None].base_url, key)
    until(lambda: visitor.get("/v1/me").is_success)
    with psycopg.connect(url) as connection:
        assert key[3:] not in str(connection.execute("SELECT * FROM api_keys").fetchall())
    assert yardhold("keys", "revoke", "visitor", database_url=url).returncode == 0
    until(lambda: visitor.get("/v1/me").status_code == 401)
    assert "revoked" in yardhold("keys", "list", database_url=url).stdout.splitlines()[-1]
    entries = clients["reader"].read("/v1/audit", subject_id="visitor")["items"]
    assert [it["action"] for it in entries] == ["key.revoke", "key.create"]


def test_without_keys_the_service_refuses_to_listen_beyond_loopback(new_database):
    ended = yardhold(
        "serve", "--host", "0.0.0.0", "--port", "0", "--workers", "0", database_url=new_database()
    )
    assert ended.returncode == 1
    assert "yardhold keys create" in ended.stderr


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"},
    ],
)
def test_without_keys_another_sites_page_is_refused(api, headers):
    refusal(api.post("/v1/closures", json=closure_document(), headers=headers), 403)
    refusal(api.get("/v1/closures", headers=headers), 403)


@pytest.mark.parametrize("name", ["Forwarded", "X-Forwarded-For", "X-Forwarded-Proto", "X-Real-IP", "Via"])
def test_a_request_that_a_proxy_forwarded_needs_a_key(api, guarded, name):
    assert refusal(api.get("/v1/me", headers={name: "192.0.2.1"}), 403)["code"] == "forwarded_request"
    expect(guarded[1]["reader"].get("/v1/me", headers={name: "192.0.2.1"}), 200)


def test_a_request_as_nginx_forwards_it_by_default_needs_a_key(api):
    with socket.create_connection((api.base_url.host, api.base_url.port), timeout=30) as connection:
        connection.sendall(b"GET /v1/me HTTP/1.0\r\nHost: 127.0.0.1\r\nConnection: close\r\n\r\n")
        assert b"forwarded_request" in connection.makefile("rb").read()


def test_without_keys_the_services_own_page_and_a_followed_link_are_let_in(api, service):
    own = {"Origin": service.url, "Sec-Fetch-Site": "same-origin"}
    expect(api.post("/v1/closures", json=closure_document(), headers=own), 201)
    expect(
        api.get("/v1/closures", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}), 200
    )
