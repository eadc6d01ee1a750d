import pytest

from app.railway.occupations import planned_events, planned_occupation, shared_start

_ = None


@pytest.mark.parametrize(("route", "shared"), [("ABCD", 4), ("ABXD", 2), ("AB", 2), ("ABCDE", 4), ("XB", 0)])
def test_shared_start(route, shared):
    assert shared_start("ABCD", route) == shared


@pytest.mark.parametrize(
    ("route", "events", "occupations"),
    [
        ("ABCD", [0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 4]),
        ("ABX", [0, 1, 2, _], [0, 1, _]),
        ("AB", [0, 1], [0]),
        ("ABCDE", [0, 1, 2, 3, 4, 5, _, _], [0, 1, 2, 3, 4, _, _]),
        ("AXCD", [0, _, _, 3, 4, 5], [_, _, _, 3, 4]),
        ("ABXCD", [0, 1, 2, _, _, 3, 4, 5], [0, 1, _, _, _, 3, 4]),
        ("ACD", [0, 3, 4, 5], [_, 3, 4]),
        ("AD", [0, 5], [_]),
    ],
)
def test_what_is_planned_on_another_route(route, events, occupations):
    found = planned_events(tuple("ABCD"), tuple(route))
    assert list(found) == events
    assert [planned_occupation(found, k) for k in range(len(occupations))] == occupations


def test_a_call_between_two_detours_is_not_the_planned_one():
    assert list(planned_events(tuple("ABCDE"), tuple("AXCYE"))) == [0, _, _, _, _, _, _, 7]
