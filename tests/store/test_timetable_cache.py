from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.examples.demo import demo_timetable
from app.railway.plan_in_force import PlanInForce
from app.railway.timetable_json.parse import parse_timetable
from app.store.connect import upgrade
from app.store.database import Database, connection_info
from app.store.encoding import decode_plan, encode_plan
from app.store.timetable_cache import TimetableCache
from app.store.timetables import Upload


def unusual_timetable():
    """The demo, with one train that has every optional field."""
    document = demo_timetable().model_dump(mode="json", exclude_none=True)
    train = document["trains"][-1]
    train |= {"id": 'Ä "1"\\,{}', "weight": 3, "brake_s": 20, "start_s": 40}
    train["calls"][0]["track"] = "7"
    train["calls"][2] |= {"min_run_s": 100, "stops": True}
    return parse_timetable(document).timetable


TIMETABLE = unusual_timetable()
EDGES = [
    time for train in TIMETABLE.trains.values() for time in (train.planned.times[0], train.planned.times[-1])
]
moments = st.builds(int.__add__, st.sampled_from(EDGES), st.integers(-1, 1)) | st.sampled_from([0, 2**62])


@pytest.fixture(scope="module")
def source(new_database):
    with closing(Database(connection_info(new_database()))) as database:
        upgrade(database)
        with database.begin() as session:
            row = Upload.of(TIMETABLE, 0, (), ()).store(session, None)
        yield TimetableCache().get(database.begin, row.id)


def test_a_timetable_comes_back_as_it_went_in(source):
    assert source.whole() == TIMETABLE


@settings(derandomize=True, max_examples=150, deadline=None)
@given(moments, st.none() | moments, st.sets(st.sampled_from([*TIMETABLE.trains, "none"]), max_size=3))
def test_an_excerpt_is_the_one_that_the_timetable_itself_gives(source, start, end, also):
    stored, expected = source.excerpt(start, end, also), TIMETABLE.excerpt(start, end, also)
    assert stored == expected
    assert list(stored.trains) == list(expected.trains)


@pytest.mark.parametrize("orders", [None, 0, 1])
def test_a_plan_comes_back_as_it_went_in(orders):
    paths = {train.id: train.planned for train in TIMETABLE.trains.values()}
    plan = PlanInForce(5, paths, None if orders is None else dict.fromkeys(list(paths)[:orders], 0))
    assert decode_plan(encode_plan(plan), 5) == plan
