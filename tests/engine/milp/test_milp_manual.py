"""A reader with the paper can find each constraint from docs/paper.md."""

import re
from importlib import import_module
from pathlib import Path

PAGE = (Path(__file__).parents[3] / "docs" / "paper.md").read_text(encoding="utf-8")


def numbers(text):
    spans = re.findall(r"\((\d+)\)(?: to \((\d+)\))?", text)
    return {number for first, last in spans for number in range(int(first), int(last or first) + 1)}


def function(name):
    module, _, member = name.partition(".")
    return getattr(import_module(f"app.engine.milp.{module}"), member)


def test_each_constraint_has_a_function_that_carries_its_number():
    found = set()
    for paper, name in re.findall(r"^\| ([^|]*) \|.*\| `(\w+\.\w+)` \|$", PAGE, re.MULTILINE):
        assert numbers(paper) <= numbers(function(name).__doc__), name
        found |= numbers(paper)
    assert found == set(range(1, 26))
