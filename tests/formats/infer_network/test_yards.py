"""Yards that trains also run through."""

import pytest

from tests.support.importing import imported, of_code, table
from tests.support.traffic import rows, steady, trains


def kind_of_y(ending, passing=0, stopping=0, *more, **options):
    """Y lies between A and B. `ending` freight trains end there, and passenger trains pass or stop."""
    freight = [steady("A Y B", 0), *(steady("A Y", 30 * n + 30) for n in range(ending))]
    passenger = [steady("A Y B", 30 * n + 15, Y=n < stopping) for n in range(passing + stopping)]
    files = [trains(*freight), *([trains(*passenger, kind="passenger", prefix="P")] if passenger else [])]
    return imported(*files, *more, **options).timetable.network.locations["Y"].kind


@pytest.mark.parametrize(
    ("ending", "passing", "stopping", "kind"),
    [
        (12, 0, 0, "yard"),
        (12, 5, 0, "yard"),
        (4, 0, 0, "station"),
        (12, 20, 0, "station"),
        (12, 0, 4, "station"),
    ],
)
def test_a_yard_is_where_many_freight_trains_end_and_passengers_have_no_business(
    ending, passing, stopping, kind
):
    assert kind_of_y(ending, passing, stopping) == kind


@pytest.mark.parametrize(
    ("name", "ending", "kind"),
    [
        ("Ylby rangerbangård", 0, "yard"),
        ("Ypsburg Rbf", 0, "yard"),
        ("Yläkylä lajittelu", 0, "yard"),
        ("Yläkylä tavara", 3, "yard"),
        ("Yläkylä tavara", 1, "station"),
        ("Vineyard", 3, "station"),
    ],
)
def test_a_name_shows_a_yard_in_any_format(name, ending, kind):
    assert kind_of_y(ending, 0, 0, f"location,name\nY,{name}\n") == kind


def test_what_a_file_says_goes_before_the_traffic():
    assert kind_of_y(12, 0, 0, "location,kind\nY,station\n") == "station"


def test_a_few_trains_a_day_make_no_yard_however_many_days_there_are():
    day = [*rows(steady("A Y B", 360), "T"), *rows(steady("A Y", 420), "E"), *rows(steady("A Y", 480), "F")]

    result = imported(table(*(f"{row},2027-03-0{d}" for d in range(1, 10) for row in day), more="date"))

    assert result.timetable.network.locations["Y"].kind == "station"


def test_the_edge_of_a_cut_is_no_busy_yard():
    beyond = [steady("C Y A B", 30 * n) for n in range(12)]

    result = imported(trains(*beyond, steady("D Y A B", 15)), lines=["D..B"])

    assert {it.location for it in of_code(result.assumptions, "yard_inferred")} == {"B", "D"}
