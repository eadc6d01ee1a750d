import re

from prometheus_client.parser import text_string_to_metric_families

from tests.support.processes import until


def samples(api):
    families = text_string_to_metric_families(api.get("/metrics").text)
    return {
        (sample.name, *sample.labels.values()): sample.value
        for family in families
        for sample in family.samples
    }


def test_metrics_count_outcomes_queue_wait_and_time_to_first_plan(api, demo):
    before = samples(api)
    job = api.solve(**demo)
    after = samples(api)
    for name in (
        ("yardhold_jobs_ended_total", "optimal"),
        ("yardhold_queue_wait_seconds_count",),
        ("yardhold_first_plan_seconds_bucket", "+Inf"),
    ):
        assert after[name] >= before[name] + 1
    total = ("yardhold_first_plan_seconds_sum",)
    assert after[total] - before[total] > 0.99 * job["first_plan_s"]
    assert after["yardhold_request_seconds_count", "POST", "create_job", "202"] >= 1


def test_a_probe_may_use_head_and_the_live_workers_are_counted(api):
    assert [api.head(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]
    until(lambda: samples(api)["yardhold_workers",] == 1)


def test_the_api_docs_load_nothing_from_elsewhere(api):
    page = api.get("/docs").text
    files = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(files) >= 2
    assert all(file.startswith("/") and api.get(file).status_code == 200 for file in files)
    assert '"validatorUrl": null' in page
    assert api.get("/redoc").status_code == 404
