"""Solve the demo and write its train graph beside this file, for the README."""

from pathlib import Path

from app.engine import solve, warm_up
from app.examples.demo import demo_closure, demo_timetable
from app.graph.graphs import job_diagram
from app.graph.svg import draw
from app.graph.view import View
from app.railway.options import JobOptions
from app.railway.request import Request
from app.railway.timetable_json.parse import read_timetable

warm_up()
timetable = read_timetable(demo_timetable()).timetable
request = Request(timetable, (demo_closure(),), JobOptions(deterministic=True))
plan = solve(request).plan
if plan is None:
    raise SystemExit("The demo has no plan.")
diagram = job_diagram(request, plan.paths, view=View(line=("WHY", "EM")))
Path(__file__).with_name("demo.svg").write_text(draw(diagram, width=1000, height=460), encoding="utf-8")
