from tests.support.manual import run_page

PAGE = "docs/quickstart.md"


def test_the_walk_through_gives_the_orders_of_the_demo(service, demo, tmp_path):
    (output,) = run_page(PAGE, service.url, tmp_path, count=1)
    assert '"outcome": "optimal"' in output
    assert "Hold F4105" in output
