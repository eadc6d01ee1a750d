"""Sharing the time that is left between the remedy, the reasons and the fallback."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from app.engine.arrays import CompiledProblem, compile_problem
from app.engine.auto import solve_auto
from app.engine.budget import Budget
from app.engine.diagnosis.conflict_sets import attempt, conflict_set
from app.engine.diagnosis.reasons import StuckTrain, binding_decisions, binding_rules
from app.engine.diagnosis.remedy import RemedyPlan, RemedySearch
from app.engine.publisher import HURRY_S, ExcerptTooShortError, Publisher
from app.railway.notice import Notice
from app.railway.result import CheckedPlan, Diagnosis, Remedy
from app.railway.wording import listed

# Shares of the time left at each stage. What one stage gets, the later ones lose.
REMEDY_SHARE = 0.6
REASONS_SHARE = 0.5
# A dispatcher is waiting for the diagnosis, so the fallback is improved for only this share of the limit.
FALLBACK_SHARE = 0.15
# Of a long queue that does not fit, a few trains tell the story.
MOST_DESCRIBED = 12

_WIDE_SCOPE = Notice(
    code="scope",
    message="The job keeps every freight train in the network clear of all others, which real positions "
    "seldom allow. With the scope `closure` it deals only with what the closure causes.",
)


def diagnose(
    compiled: CompiledProblem, stuck: Sequence[int], budget: Budget
) -> tuple[Diagnosis, CheckedPlan | None]:
    """Why there is no plan, the smallest remedy, and a checked plan under it. `stuck` are tried first."""
    problem = compiled.problem
    search = RemedySearch(problem, budget.share(REMEDY_SHARE))
    found = search.run()
    explaining = budget.share(REASONS_SHARE)
    trains: list[str] = []
    reasons: list[Notice] = []
    for conflict, movable in list(_conflict_sets(compiled, stuck, explaining)):
        ids = [compiled.train_id(train) for train in movable]
        trains += ids
        reasons += [StuckTrain(compiled, train, conflict).notice() for train in movable[:MOST_DESCRIBED]]
        reasons += binding_decisions(compiled, conflict, explaining)
        reasons += binding_rules(compiled, conflict, ids, explaining)
    fallback = _fallback(found, budget) if found else None
    # Only a checked plan shows that a remedy works.
    remedy = found.relaxed.remedy(problem) if found and fallback else None
    proven = search.proven and (found is None or fallback is not None)
    if remedy is None and problem.options.positions and not problem.closure_scope:
        reasons.append(_WIDE_SCOPE)
    reasons.append(_verdict(compiled, remedy, proven))
    diagnosis = Diagnosis(trains=tuple(trains), reasons=tuple(reasons), remedy=remedy, remedy_proven=proven)
    return diagnosis, fallback


def _conflict_sets(
    compiled: CompiledProblem, stuck: Sequence[int], budget: Budget
) -> Iterator[tuple[list[int], list[int]]]:
    """Sets of trains with no plan together, each with those to blame, until the rest have a plan."""
    instance = compiled.instance
    trains = instance.trains
    left = set(range(len(trains)))
    sets_out = instance.windows["lo"][instance.routings["start"][trains["first_routing"]]]
    while True:
        suspected = np.isin(np.arange(len(trains)), list(stuck))
        order = np.lexsort((sets_out, -trains["interrupted"], ~suspected)).tolist()
        conflict = conflict_set(compiled, [], [train for train in order if train in left], budget)
        kinds = (trains["interrupted"], trains["freight"] & ~trains["fixed"], suspected, trains["present"])
        movable = next(blamed for kind in kinds if (blamed := [train for train in conflict if kind[train]]))
        yield conflict, movable
        left -= set(movable)
        trial = attempt(compiled.only(left), budget)
        if trial.stuck is None:
            return
        stuck = trial.stuck


def _fallback(found: RemedyPlan, budget: Budget) -> CheckedPlan | None:
    """The remedy's plan, improved for a short while and checked."""
    compiled = compile_problem(found.problem)
    options = found.problem.options
    publisher = Publisher(found.problem.tiers, time.monotonic(), None)
    # The plan is at hand, so it is worth a moment even when the job's time is up.
    roomy = replace(budget, deadline=max(budget.deadline, time.monotonic() + HURRY_S / 2))
    try:
        solve_auto(compiled, publisher, roomy.part(FALLBACK_SHARE * options.time_limit_s), found.paths)
    except ExcerptTooShortError:
        if publisher.plan is None and not budget.over():
            raise
    return publisher.plan


def _verdict(compiled: CompiledProblem, remedy: Remedy | None, proven: bool) -> Notice:
    options = compiled.problem.options
    if remedy is None and not proven:
        return Notice(code="no_remedy_found", message="No remedy was found in time. Raise time_limit_s.")
    if remedy is None:
        message = (
            "No remedy exists: there is no plan whichever trains the yard admits, even with passenger "
            "trains on other tracks and no limit on recovery or arrival. The job's alternatives "
            "go further: they may delay passenger trains, divert trains, or ease its other limits."
        )
        return Notice(code="no_remedy", message=message)
    admitted = [train for train in remedy.admit if train not in options.admit]
    changes = [f"the yard admits {listed(admitted)}"] if admitted else []
    if remedy.retrack_passenger != options.retrack_passenger:
        changes.append("passenger trains may change tracks")
    for field in ("recovery_s", "arrival_window_s"):
        if getattr(remedy, field) != getattr(options, field):
            changes.append(f"{field} is raised to {getattr(remedy, field)}")
    rank = "Nothing less will do." if proven else "A smaller change may do; time ran out."
    return Notice(
        code="remedy", message=f"There is a plan if {listed(changes)}. {rank}", trains=tuple(admitted)
    )
