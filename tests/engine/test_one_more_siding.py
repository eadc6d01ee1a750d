"""An alternative names a siding that would have made it needless. Each claim is tested by building it."""

import pytest

from app.engine import solve
from app.railway.plan_document import describe_plan
from tests.support import railway as r

CLOSED = r.closure("B", 0, 7200)


def run(name, start, **fields):
    """Ten minutes between each two of A, S, T, U and B."""
    return r.train(name, "A S T U B", [start + 600 * ((event + 1) // 2) for event in range(8)], **fields)


def solved(trains, sidings="", **options):
    """Each station has one through track, which nobody may be held on, and a siding each time it is named."""
    stations = [
        r.station(
            id_, r.track("1"), *(r.siding(f"{n + 2}") for n in range(sidings.count(id_))), inferred=id_ == "T"
        )
        for id_ in "STU"
    ]
    timetable = r.timetable(r.line(r.yard("A"), *stations, r.yard("B")), *trains)
    return solve(r.request(timetable, CLOSED, threads=1, **options))


def named(result):
    (siding,) = {way.alternative.one_more_siding for way in result.alternatives}
    return siding


@pytest.mark.parametrize("options", [{"max_line_wait_s": 0}, {}], ids=["no plan", "a blocked line"])
def test_the_siding_that_is_named_gives_a_plan_that_needs_no_way_out(options):
    # F1 can still reach U, which has a siding. F2 behind it needs another.
    trains = [run("F1", -1500), run("F2", -900)]

    siding = named(solved(trains, "U", **options))
    with_it = solved(trains, "U" + siding.location, **options)

    assert (with_it.outcome, with_it.alternatives) == ("optimal", ())
    assert describe_plan(with_it.plan).urgent_warnings() == ()


def test_the_message_says_what_the_siding_must_be_and_that_it_may_be_there():
    trains = [run("F1", -900, length_m=630, needs=("electric",))]
    blocked = r.blockage(0, 7200, location="U")

    result = solved(trains, max_line_wait_s=0, blockages=[blocked])

    assert (named(result).location, named(result).trains) == ("T", ("F1",))
    assert result.alternatives[0].alternative.message.endswith(
        "One more siding of 630 m that offers electric at T would have made this needless. "
        "The tracks there are only inferred, so it may have one."
    )
    assert solved(trains, "T", max_line_wait_s=0, blockages=[blocked]).outcome == "optimal"


@pytest.mark.parametrize(
    "trains",
    [[run("F1", -2100)], [run("F1", -1500), run("F2", -900)]],
    ids=["past the last station", "two short"],
)
def test_none_is_named_where_no_one_siding_is_enough(trains):
    assert named(solved(trains, max_line_wait_s=0)) is None
    assert {solved(trains, id_, max_line_wait_s=0).outcome for id_ in "STU"} == {"infeasible"}
