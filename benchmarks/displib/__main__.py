"""Solves a DISPLIB problem with Yardhold's engine, and writes a DISPLIB solution."""

import argparse
import gc
import sys
import time
from pathlib import Path

from pydantic import ValidationError

from app import engine
from benchmarks.displib.problem import RefusedError, read_problem
from benchmarks.displib.translation import Translation

# The part of the time limit that is kept for translating the plan back, as a share of translating it there.
WAY_BACK_SHARE = 0.5


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.displib", description=__doc__)
    add = parser.add_argument
    add("problem", type=Path, help="its JSON file, gzipped or not")
    add("--output", type=Path, required=True, help="the solution's file")
    add("--time-limit-s", type=float, default=10, help="from reading to writing; by default 10")
    add("--threads", type=int, default=2, help="by default 2")
    add("--seed", type=int, default=0)
    return parser


def main(argv: list[str] | None = None) -> int:
    """Returns 0 with a solution, 1 if none was found in time, and 2 for a problem that is refused."""
    parser = _parser()
    arguments = parser.parse_args(argv)
    if not arguments.output.parent.is_dir() or arguments.output.is_dir():
        parser.error(f"no file can be written at {arguments.output}")
    began = time.monotonic()
    try:
        translation = Translation(read_problem(arguments.problem))
        options = {name: getattr(arguments, name) for name in ("time_limit_s", "threads", "seed")}
        request = translation.request(**options)
    except RefusedError as error:
        print(f"{arguments.problem.name} is refused: {error}.", file=sys.stderr)
        return 2
    except ValidationError as error:
        parser.error("; ".join(f"{fault['loc'][0]}: {fault['msg']}" for fault in error.errors()))
    translating_s = time.monotonic() - began
    engine.warm_up(milp=False)
    # As in a worker, what has been loaded is never searched for garbage again.
    gc.freeze()
    result = engine.solve(request, started=time.monotonic() - translating_s * (1 + WAY_BACK_SHARE))
    if result.plan is None:
        print(f"{arguments.problem.name}: no solution was found in time.", file=sys.stderr)
        return 1
    solution = translation.solution(result.plan.paths)
    arguments.output.write_text(solution.model_dump_json())
    print(f"{arguments.problem.name}: objective value {solution.objective_value}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
