"""Trains and plans as they are stored. Stored data must stay readable: add keys, and change none."""

import zlib
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import Any

import orjson

from app.railway.plan_in_force import PlanInForce
from app.railway.timetable import Paths, Train, TrainPath


def _pack(value: object) -> bytes:
    return zlib.compress(orjson.dumps(value), 1)


def _unpack(data: bytes) -> Any:
    return orjson.loads(zlib.decompress(data))


def _path_fields(path: TrainPath) -> dict[str, object]:
    steps = [later - earlier for earlier, later in pairwise((0, *path.times))]
    return {"route": path.route, "steps": steps, "tracks": path.tracks}


def _path(fields: dict[str, Any]) -> TrainPath:
    return TrainPath(tuple(fields["route"]), tuple(accumulate(fields["steps"])), tuple(fields["tracks"]))


def encode_plan(plan: PlanInForce) -> bytes:
    """All but its `now`, which has a column of its own."""
    trains = {train: _path_fields(path) for train, path in plan.paths.items()}
    if plan.ordered_from is not None:
        for train, fields in trains.items():
            fields["ordered_from"] = plan.ordered_from.get(train)
    for decision, decided in (("admit", plan.admitted), ("cancel", plan.cancelled), ("manual", plan.manual)):
        for train in sorted(decided):
            trains.setdefault(train, {})["decision"] = decision
    return _pack(trains)


@lru_cache(maxsize=4)
def decode_plan(data: bytes, now: int) -> PlanInForce:
    """Every report asks for the plan in force several times."""
    stored = _unpack(data)
    trains = {train: fields for train, fields in stored.items() if "route" in fields}
    paths = {train: _path(fields) for train, fields in trains.items()}
    if any("ordered_from" not in fields for fields in trains.values()):
        return PlanInForce(now, paths)
    first_orders = {train: event for train, it in trains.items() if (event := it["ordered_from"]) is not None}
    cancelled, manual, admitted = (
        frozenset(train for train, fields in stored.items() if fields.get("decision") == decision)
        for decision in ("cancel", "manual", "admit")
    )
    return PlanInForce(now, paths, first_orders, cancelled, manual, admitted)


def decode_paths(data: bytes) -> Paths:
    return decode_plan(data, 0).paths


def encode_train(train: Train) -> bytes:
    return _pack(
        {
            **_path_fields(train.planned),
            "kind": train.kind,
            "minimums": train.minimums,
            "stops": train.stops,
            "length_m": train.length_m,
            "weight": train.weight,
            "brake_s": train.brake_s,
            "start_s": train.start_s,
            "end_tracks": train.end_tracks,
            "needs": train.needs,
        }
    )


def decode_train(train_id: str, data: bytes) -> Train:
    fields = _unpack(data)
    return Train(
        id=train_id,
        kind=fields["kind"],
        planned=_path(fields),
        minimums=tuple(fields["minimums"]),
        stops=tuple(fields["stops"]),
        length_m=fields["length_m"],
        weight=fields["weight"],
        brake_s=fields["brake_s"],
        start_s=fields["start_s"],
        end_tracks=tuple(fields["end_tracks"]),
        needs=tuple(fields.get("needs", ())),
    )
