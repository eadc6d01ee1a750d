from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from tests.support.client import closure_document, expect, refusal

LATER = "2027-03-01T11:00:00+01:00"


def revise(api, closure_id, revision, **change):
    return api.patch(f"/v1/closures/{closure_id}", json=change, headers={"If-Match": f'"{revision}"'})


def test_a_revision_changes_only_what_it_names_and_is_kept_in_the_history(api):
    yard = str(uuid4())
    closure_id = api.close_yard(**closure_document(yard=yard))
    response = revise(api, closure_id, 1, end=LATER, reason=None)
    revised = expect(response, 200)
    assert (response.headers["etag"], revised["end"], revised["reason"]) == ('"2"', LATER, None)
    assert revised["arrival_gap_s"] == 600
    assert api.read("/v1/closures", yard=yard)["items"] == [revised]
    history = api.read(f"/v1/closures/{closure_id}/revisions")["items"]
    assert [(it["revision"], it["end"]) for it in history] == [(1, closure_document()["end"]), (2, LATER)]


def test_a_revision_needs_the_latest_etag(api):
    closure_id = api.close_yard(**closure_document())
    refusal(api.patch(f"/v1/closures/{closure_id}", json={"end": LATER}), 428)
    refusal(revise(api, closure_id, 2, end=LATER), 412)
    refusal(api.delete(f"/v1/closures/{closure_id}", headers={"If-Match": '"2"'}), 412)
    assert api.read(f"/v1/closures/{closure_id}")["revision"] == 1


def test_of_racing_revisions_one_wins(api):
    closure_id = api.close_yard(**closure_document())
    with ThreadPoolExecutor(8) as pool:
        responses = list(pool.map(lambda gap: revise(api, closure_id, 1, arrival_gap_s=gap), range(8)))
    statuses = [response.status_code for response in responses]
    assert sorted(statuses) == [200] + [412] * 7
    assert api.read(f"/v1/closures/{closure_id}")["arrival_gap_s"] == statuses.index(200)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"end": "2027-03-01T06:00:00+01:00"}, "must be after its start"),
        ({"end": "2027-03-01T11:00:00"}, "needs an offset"),
        ({"yard": None}, "yard"),
        ({"arrival_gap": 60}, "Did you mean 'arrival_gap_s'?"),
    ],
)
def test_a_bad_closure_is_refused_as_new_and_as_a_revision(api, change, cause):
    assert cause in refusal(api.post("/v1/closures", json=closure_document(**change)))["detail"]
    closure_id = api.close_yard(**closure_document())
    assert cause in refusal(revise(api, closure_id, 1, **change))["detail"]
    assert api.read(f"/v1/closures/{closure_id}")["revision"] == 1


def test_a_job_keeps_the_revision_that_it_was_given(api, demo):
    closure_id = api.close_yard(**closure_document())
    job = api.submit(**demo | {"closure_ids": [closure_id]})
    expect(revise(api, closure_id, 1, end=LATER), 200)
    assert api.finish(job)["closures"] == [closure_document(id=closure_id, revision=1)]
    assert api.violations(job) == []
