"""The Python names that programs rely on, and the rule that a class name means one thing."""

import ast
from collections import defaultdict
from pathlib import Path

from app.engine import solve, warm_up
from app.railway.closure import Closure
from app.railway.options import JobOptions
from app.railway.plan_document import describe_plan
from app.railway.posing import Request
from app.railway.reading import parse_timetable
from app.railway.timetable_json.dump import timetable_document
from tests.support import railway as r

APP = Path(__file__).parents[1] / "app"


def test_the_seven_documented_names_make_orders_from_a_timetable():
    warm_up()
    timetable = r.timetable(r.line(r.yard("A"), r.yard("B")), r.train("F", "A B", [0, 10]))
    text = timetable_document(timetable).model_dump_json(by_alias=True).encode()
    closure = Closure(yard="B", start=r.at(0), end=r.at(100))
    result = solve(Request(parse_timetable(text).timetable, (closure,), JobOptions(objective="total_delay")))
    assert {order.train for order in describe_plan(result.plan).orders} == {"F"}


def test_no_class_name_is_defined_twice():
    modules = defaultdict(list)
    for path in APP.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ClassDef):
                modules[node.name.lstrip("_")].append(str(path.relative_to(APP)))
    assert modules["Closure"] == ["railway/closure.py"]
    assert {name: paths for name, paths in modules.items() if len(paths) > 1} == {}
