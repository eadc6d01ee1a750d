import json

from tests.support.doc_examples import examples
from tests.support.importing import fault, imported, route, table, times


def document():
    return json.loads(examples("json.md")[0])


def test_a_point_that_is_omitted_or_has_one_time_is_read_as_in_any_format():
    omitted, one_time = document(), document()
    del omitted["trains"][0]["calls"][1], one_time["trains"][0]["calls"][1]["departure"]

    for content in (omitted, one_time):
        result = imported(json.dumps(content))
        assert (route(result, "F1"), times(result, "F1")) == ("A S1 B", "06:00 06:08 06:08 06:16")


def test_more_trains_join_a_timetable_on_its_network():
    result = imported(
        json.dumps(document()), table("F2,freight,B,,07:00", "F2,freight,A,07:16,"), timezone=None
    )

    assert list(result.timetable.trains) == ["F1", "F2"]
    assert result.timetable.trains["F2"].planned.tracks == ("2", "1", "1")
    assert result.timetable.network == imported(json.dumps(document())).timetable.network


def test_trains_alone_have_their_network_inferred():
    result = imported(json.dumps({"trains": document()["trains"]}))

    assert list(result.timetable.network.segments) == ["A-S1", "S1-B"]


def test_its_faults_name_the_file_and_the_field():
    content = document()
    content["trains"][0]["calls"][1]["trak"] = "1"

    for files in ([json.dumps(content)], [json.dumps(content), table()]):
        found = fault(*files)
        assert (found.file, found.field, found.train) == ("file1", "trains[0].calls[1].trak", "F1")
