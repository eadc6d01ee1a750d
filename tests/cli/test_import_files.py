import gzip

import pytest

from app.railway.timetable_json.parse import parse_timetable
from tests.support.command import run, run_json
from tests.support.doc_examples import examples

TRAINS, EVENTS, MAPPING, _ = examples("tables.md")
SETTING = ["--timezone", "Europe/Berlin", "--date", "2027-03-01"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, content in {"trains.csv": TRAINS, "zuege.csv": EVENTS, "mapping.json": MAPPING}.items():
        (tmp_path / name).write_text(content)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_it_lists_its_guesses_and_writes_a_timetable_and_a_network(folder):
    printed = run("import", "trains.csv", *SETTING, "-o", "out.json.gz", "--network", "network.json").stdout

    assert "Track 2 at S1 is a siding for trains of up to 630 m, as F1 waits there." in printed
    assert list(parse_timetable(gzip.decompress((folder / "out.json.gz").read_bytes())).timetable.trains) == [
        "F1",
        "P2",
    ]
    assert run_json("import", "trains.csv", "network.json")["assumptions"] == []


def test_a_dry_run_writes_nothing(folder):
    shown = run_json(
        "import", "zuege.csv", *SETTING, "--mapping", "mapping.json", "-o", "out.json", "--dry-run"
    )

    assert (shown["dry_run"], shown["freight_trains"], len(shown["network"]["locations"])) == (True, 1, 3)
    assert not (folder / "out.json").exists()


def test_an_error_names_the_flag_that_settles_it(folder):
    assert "Give --timezone" in run("import", "trains.csv", status=2).stderr
    assert (
        "mapping.columns.Zug"
        in run("import", "zuege.csv", "--mapping", '{"columns": {"Zug": "x"}}', status=2).stderr
    )


def test_it_stores_in_a_service(folder, service, api):
    command = ["import", "zuege.csv", *SETTING, "--mapping", "mapping.json", "--as-yard", "S1"]

    stored = run_json(*command, "--url", service.url)

    locations = api.read(f"/v1/timetables/{stored['id']}/network")["locations"]
    assert [location["kind"] for location in locations] == ["yard"] * 3
    assert "404" in run(*command, "--url", f"{service.url}/nowhere", status=1).stderr
