"""The reference timetables and scenarios, which are kept outside the project."""

import gzip
import json
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from app.railway.closure import Closure
from app.railway.options import JobOptions
from app.railway.request import Request
from app.railway.timetable import Timetable
from app.railway.timetable_json.parse import parse_timetable

_PROJECT = Path(__file__).parent.parent


def folder() -> Path:
    """`YARDHOLD_SHARED`, by default `../shared`; a relative path counts from the project's root."""
    return _PROJECT / os.environ.get("YARDHOLD_SHARED", "../shared")


def case_bytes(name: str) -> bytes:
    return gzip.decompress((folder() / "cases" / f"{name}.json.gz").read_bytes())


@cache
def case(name: str) -> Timetable:
    return parse_timetable(case_bytes(name)).timetable


@dataclass(frozen=True)
class Scenario:
    name: str
    suite: str
    timetable: str
    interrupted_trains: int
    closure: dict[str, Any]
    job: dict[str, Any]
    expect: dict[str, Any]

    def request(self, **options: Any) -> Request:
        closure = Closure.model_validate(self.closure)
        return Request(case(self.timetable), (closure,), JobOptions.model_validate(self.job | options))


def scenarios() -> list[Scenario]:
    """Empty when the folder is absent."""
    file = folder() / "cases" / "scenarios.json"
    rows = json.loads(file.read_bytes()) if file.exists() else []
    return [Scenario(**{name: row[name] for name in Scenario.__dataclass_fields__}) for row in rows]
