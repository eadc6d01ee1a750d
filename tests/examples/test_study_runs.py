from dataclasses import replace
from datetime import datetime

import pytest

from app.examples.paper import case1
from app.examples.study import STOPPING_TRACKS, with_periods, with_stopping_tracks


@pytest.mark.parametrize(("name", "sidings"), [("full", "1234"), ("half", "34"), ("single", "3")])
def test_freight_trains_may_stop_on_the_tracks_named(name, sidings):
    station = with_stopping_tracks(case1(), STOPPING_TRACKS[name]).timetable.network.locations["S1"]
    assert "".join(track.id for track in station.tracks if track.hold and "freight" in track.kinds) == sidings


def test_a_closure_keeps_its_length_when_the_clocks_change():
    case = case1()
    start = datetime(2027, 3, 28, 1, 30, tzinfo=case.timetable.zone)
    swept = with_periods(replace(case, closure=case.closure.model_copy(update={"start": start})), 120, 45)
    period = swept.closure.period()
    assert (period.end - period.start, swept.options.recovery_s, swept.options.arrival_window_s) == (
        7200,
        2700,
        2700,
    )
