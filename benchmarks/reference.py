"""The reference timetables and scenarios, which are kept outside the project."""

import gzip
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from app.railway.closure import Closure
from app.railway.options import JobOptions
from app.railway.request import Request
from app.railway.timetable import Timetable
from app.railway.timetable_json.parse import parse_timetable
from benchmarks.displib.problem import read_problem
from benchmarks.displib.translation import Translation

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
    closure: dict[str, Any]
    job: dict[str, Any]
    expect: dict[str, Any]
    interrupted_trains: int | None = None
    # Further yards, each with a closure like the first.
    also: Sequence[str] = ()

    def request(self, **options: Any) -> Request:
        yards = [self.closure["yard"], *self.also]
        closures = tuple(Closure.model_validate(self.closure | {"yard": yard}) for yard in yards)
        return Request(case(self.timetable), closures, JobOptions.model_validate(self.job | options))


def scenarios(name: str = "scenarios") -> list[Scenario]:
    """Empty when the folder is absent."""
    file = folder() / "cases" / f"{name}.json"
    rows = json.loads(file.read_bytes()) if file.exists() else []
    return [
        Scenario(**{key: row[key] for key in Scenario.__dataclass_fields__ if key in row}) for row in rows
    ]


def displib_best_known() -> dict[str, int]:
    """By instance of DISPLIB, its best published value. Empty when the folder is absent."""
    file = folder() / "displib" / "best_known.json"
    return dict(json.loads(file.read_bytes())) if file.exists() else {}


@lru_cache(maxsize=1)
def displib(name: str) -> Translation:
    return Translation(read_problem(folder() / "displib" / f"{name}.json.gz"))
