"""The whole model as a file for another solver."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from app.engine.milp.model import build, whole_windows
from app.engine.milp.mps_lp import lp_lines, mps_lines
from app.engine.milp.objectives import within
from app.engine.milp.variables import MilpModel
from app.railway.clock import to_time
from app.railway.errors import Fault, InputError
from app.railway.options import Tier
from app.railway.problem import Problem
from app.railway.result import ModelSize

FileFormat = Literal["mps", "lp"]


@dataclass(frozen=True)
class ExportedModel:
    """The text of an MPS or LP file, and the size of its model."""

    text: str
    size: ModelSize


def export_model(problem: Problem, file_format: FileFormat, settled: Sequence[int] = ()) -> ExportedModel:
    """The model of the first tier that is not `settled`. Those before it are held to the values given."""
    tier, limits = _next_tier(problem, settled)
    model = build(problem, within(whole_windows(problem), limits), tier, limits)
    lines = (lp_lines if file_format == "lp" else mps_lines)(model.program, list(_legend(model, tier)))
    return ExportedModel("\n".join(lines) + "\n", model.program.size)


def whole_size(problem: Problem) -> ModelSize:
    """The size of the first tier's model, with no window narrowed by a known plan."""
    return build(problem, whole_windows(problem), *_next_tier(problem, ())).program.size


def _next_tier(problem: Problem, settled: Sequence[int]) -> tuple[Tier | None, dict[Tier, int]]:
    tiers = problem.tiers
    if settled and len(settled) >= len(tiers):
        message = (
            f"`settled` has {len(settled)} values, which leaves no tier to minimise: the objective "
            f"`{problem.options.objective}` has {', '.join(tiers) or 'none'}. Give fewer."
        )
        raise InputError(Fault(code="too_many_settled", message=message, field="settled"))
    return tiers[len(settled)] if tiers else None, dict(zip(tiers, settled, strict=False))


def _legend(model: MilpModel, tier: Tier | None) -> Iterator[str]:
    timetable = model.problem.timetable
    now = to_time(model.problem.fixed_until, timetable.zone)
    yield f"Minimises {tier or 'nothing'}. Times are seconds after {now}."
    yield "x_T_E: event E of train T (0 is its departure, 1 its next arrival, and so on)."
    yield "gamma_T_O_K: in occupation O, from event O to the next, it uses that place's track number K."
    yield "lambda_T_O_V_P: that occupation comes before occupation P of train V. z_T: its largest lateness."
    yield "All count from 0. What is fixed has no variable. Set the solver's integrality tolerance to 1e-9."
    if timetable.complete_until is not None:
        yield f"Left out: trains that set out from {to_time(timetable.complete_until, timetable.zone)} on."
    for movement in model.movements:
        # JSON keeps any id to one line of ASCII; some readers take no more than 255 characters of it.
        yield f"Train {movement.journey.number}: {json.dumps(movement.journey.train.id)[:220]}"
