"""The OpenAPI document's examples. The timetable, the closure and the job make a plan when sent in turn."""

from app.jobs.documents import EXAMPLE_ID
from app.railway.metrics import Metrics


def _at(time: str) -> str:
    return f"2027-03-01T{time}:00+01:00"


_CALLS = [
    {"location": "A", "departure": _at("06:55")},
    {"location": "S1", "arrival": _at("07:03"), "departure": _at("07:03")},
    {"location": "B", "arrival": _at("07:11")},
]
_TIMETABLE = {
    "name": "Main line, week 9",
    "timezone": "Europe/Stockholm",
    "locations": [
        {"id": "A", "name": "Yard A", "kind": "yard", "km": 0},
        {"id": "S1", "km": 9, "tracks": [{"id": "1"}, {"id": "2", "hold": True, "length_m": 750}]},
        {"id": "B", "name": "Yard B", "kind": "yard", "km": 18},
    ],
    "segments": [
        {"id": "A-S1", "from": "A", "to": "S1", "tracks": [{"id": "1"}]},
        {"id": "S1-B", "from": "S1", "to": "B", "tracks": [{"id": "1"}]},
    ],
    "trains": [{"id": "F1", "kind": "freight", "length_m": 630, "calls": _CALLS}],
}
_QUESTION = {"timetable_id": EXAMPLE_ID, "closure_ids": [EXAMPLE_ID]}
_CLOSED = {
    "code": "closure",
    "message": "Yard B takes no freight trains until 10:00.",
    "location": "B",
    "start": _at("07:00"),
    "end": _at("10:00"),
}
_HOLD = {
    "code": "hold",
    "message": "Hold F1 at S1 on track 2 from 07:03 until 09:52.",
    "trains": ["F1"],
    "location": "S1",
    "track": "2",
    "start": _at("07:03"),
    "end": _at("09:52"),
    "train": "F1",
    "call": 1,
    "reasons": [_CLOSED],
}
_REMEDY = {"admit": ["F1"], "retrack_passenger": False, "recovery_s": None, "arrival_window_s": None}
_CLOSURE = {"yard": "B", "start": _at("07:00"), "end": _at("10:00"), "arrival_gap_s": 600}
_MADE = {"id": EXAMPLE_ID, "created_by": "night-desk", "created_at": "2027-03-01T06:00:04Z"}
_LATE_S = 10_140
_METRICS = {
    **dict.fromkeys(Metrics.model_fields, 0),
    **dict.fromkeys(("interrupted_count", "changed_count", "delayed_count", "track_change_count"), 1),
    **dict.fromkeys(("interrupted_delay_s", "total_delay_s", "max_delay_s"), _LATE_S),
    **dict.fromkeys(("freight_mean_delay_s", "interrupted_mean_delay_s"), _LATE_S),
    "transport_time_s": 11_100,
    "delayed_event_count": 2,
}
_FOUND = {"revision": 1, "interrupted_trains": ["F1"], "metrics": _METRICS}
_JOB = {
    **_MADE,
    "status": "done",
    "outcome": "optimal",
    **_FOUND,
    "bounds": {"deviation_s": 0, "interrupted_delay_s": _LATE_S},
    "first_plan_s": 0.004,
    "solve_s": 0.006,
    "closures": [_CLOSURE | {"id": EXAMPLE_ID, "revision": 1}],
    "takes_effect_at": "2027-03-01T06:00:00Z",
    "comparison_id": None,
    "attempts": 1,
    "started_at": _MADE["created_at"],
    "finished_at": _MADE["created_at"],
    **_QUESTION,
}
_HELD_CALLS = [
    _CALLS[0],
    _CALLS[1] | {"departure": _at("09:52"), "track": "2", "segment_track": "1"},
    _CALLS[2] | {"arrival": _at("10:00"), "segment_track": "1"},
]
_PLAN = {
    **_FOUND,
    "now": _at("07:00"),
    "trains": [{"id": "F1", "calls": _HELD_CALLS}],
    "orders": [_HOLD],
    "sidings": [],
    "changes": None,
    "warnings": [],
}

EXAMPLES: dict[str, object] = {
    "TimetableDocument": _TIMETABLE,
    "Closure": _CLOSURE,
    "StoredClosure": {
        **_CLOSURE,
        **_MADE,
        "revision": 1,
        "changed_by": "night-desk",
        "changed_at": _MADE["created_at"],
    },
    "Job": _JOB,
    "PlanDocument": _PLAN,
    "Metrics": _METRICS,
    "ClosureChange": {"end": _at("11:30")},
    "JobRequest": _QUESTION | {"objective": "deviation", "time_limit_s": 10},
    "ComparisonRequest": _QUESTION | {"reopenings": [_at("10:00"), _at("12:00")]},
    "CheckRequest": {"job_id": EXAMPLE_ID, "trains": [{"id": "F1", "calls": _CALLS}]},
    "Position": {"train": "F1", "location": "S1", "arrival": _at("07:06"), "track": "2"},
    "Blockage": {"location": "S1", "tracks": ["2"], "start": _at("08:00"), "end": _at("09:00")},
    "Diversion": {"yard": "C", "penalty_s": 3600, "max_trains": 2},
    "Notice": _CLOSED,
    "Order": _HOLD,
    "OrderChange": {"code": "added", "message": f"New: {_HOLD['message']}", "order": 0, "previous": None},
    "Diagnosis": {"trains": ["F1"], "reasons": [_CLOSED], "remedy": _REMEDY, "remedy_proven": True},
    "Fault": {
        "code": "unknown_train",
        "message": "admit[0]: this timetable has no train 'F9'.",
        "field": "admit[0]",
        "train": "F9",
    },
}
