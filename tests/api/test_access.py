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


def test_without_keys_the_services_own_page_and_a_followed_link_are_let_in(api, service):
    own = {"Origin": service.url, "Sec-Fetch-Site": "same-origin"}
    expect(api.post("/v1/closures", json=closure_document(), headers=own), 201)
    expect(
        api.get("/v1/closures", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}), 200
    )
