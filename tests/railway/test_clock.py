from datetime import UTC, datetime

import pytest

from app.railway.clock import spoken, to_seconds, to_time
from tests.support.railway import ORIGIN, ZONE


def seconds(text):
    return to_seconds(datetime.fromisoformat(text), ZONE)


def test_a_time_without_an_offset_is_read_in_the_zone():
    assert seconds("2027-03-01T06:00") == seconds("2027-03-01T05:00Z") == ORIGIN
    assert seconds("2027-07-01T06:00") == seconds("2027-07-01T04:00Z")


def test_a_fraction_of_a_second_is_dropped():
    assert seconds("2027-03-01T06:00:00.9") == ORIGIN


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2027-10-31T02:30", "occurs twice"),
        ("2027-03-28T02:30", "does not exist"),
        ("1970-01-01T00:00Z", "not in the years"),
        ("9999-12-31T23:59-12:00", "not in the years"),
    ],
)
def test_a_time_that_names_no_one_moment_is_refused_with_the_reason(text, words):
    with pytest.raises(ValueError, match=words):
        seconds(text)


def test_both_passes_of_the_repeated_hour_survive_a_round_trip():
    first, second = seconds("2027-10-31T02:30+02:00"), seconds("2027-10-31T02:30+01:00")
    assert second - first == 3600
    assert [to_seconds(to_time(time, ZONE), ZONE) for time in (first, second)] == [first, second]
    assert to_time(first).tzinfo is UTC


def test_a_spoken_time_has_seconds_and_a_day_only_where_needed():
    assert spoken(ORIGIN, ZONE, ORIGIN + 3600) == "06:00"
    assert spoken(ORIGIN + 5, ZONE) == "06:00:05"
    # It is still 1 March in UTC.
    assert spoken(ORIGIN + 18 * 3600, ZONE, ORIGIN) == "00:00 on 2 March"
