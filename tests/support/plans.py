"""Plans as they are published, from paths written out in a test."""

from app.railway.checker import check
from app.railway.metrics import measure
from app.railway.plan_document import describe_plan
from app.railway.result import CheckedPlan


def described(problem, **paths):
    """Only a plan that keeps the rules is ever described, so the test's plan must keep them too."""
    assert check(problem, paths) == []
    return describe_plan(CheckedPlan(problem, paths, measure(problem, paths), revision=1))


def messages(notices):
    return [notice.message for notice in notices]


def codes(notices):
    return [notice.code for notice in notices]
