"""What must hold for every job's alternatives."""

from dataclasses import replace
from itertools import combinations

from app.railway.checker import check
from app.railway.plan_document import describe_plan
from app.railway.request import build_problem
from tests.support.exhaustive import best
from tests.support.solving import with_options

CODES = ["admit", "divert", "wait_on_line", "passenger", "relax", "mixture", "manual"]


def sent_back(request, alternative):
    """Through JSON, as a client sends it."""
    options = type(request.options).model_validate(
        request.options.model_dump(mode="json") | alternative.options
    )
    return replace(request, options=options)


def assert_true_alternatives(request, result):
    codes = [way.alternative.code for way in result.alternatives]
    assert codes == sorted(set(codes), key=CODES.index) != []
    assert len(codes) == 1 or not {"mixture", "manual"} & set(codes)
    for way in result.alternatives:
        assert check(build_problem(sent_back(request, way.alternative)), way.plan.all_paths) == []
        assert describe_plan(way.plan).metrics == way.alternative.metrics
    admitted = next(
        (it.alternative.trains for it in result.alternatives if it.alternative.code == "admit"), None
    )
    fewest = _fewest_admitted(request)
    assert (None if admitted is None else len(admitted)) == fewest


def _fewest_admitted(request):
    problem = build_problem(request)
    freight = [train.id for train in problem.timetable.trains.values() if train.kind == "freight"]
    for count in range(1, len(freight) + 1):
        for trains in combinations(freight, count):
            if (
                best(problem.under(with_options(request, admit=(*request.options.admit, *trains)).options))
                is not None
            ):
                return count
    return None
