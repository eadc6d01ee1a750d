"""How large a model will be, told from its windows before any of it is built."""

import os
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence

from app.engine.milp.windows import Window
from app.railway.errors import Fault, InputError
from app.railway.network import Segment
from app.railway.problem import Problem

_LIMIT_SETTING = "YARDHOLD_SOLVER_MEMORY_MB"
_DEFAULT_LIMIT_MB = 4096
# The process's peak resident memory, which is mostly CP-SAT's: each of its workers loads the whole model.
_BASE_MB = 400
_BYTES_PER_ROW = 3500
_BYTES_PER_ROW_AND_WORKER = 1500


def estimated_rows(problem: Problem, windows: Sequence[Window], checkpoint: Callable[[], None]) -> int:
    """About as many rows as the model will have, or more: a few for each leg and each pair that can meet."""
    spans: dict[tuple[bool, str, str], list[tuple[int, int]]] = defaultdict(list)
    rows = 0
    for window in windows:
        checkpoint()
        for index in range(max(len(window.journey.happened) - 1, 0), len(window.journey.legs)):
            leg = window.journey.legs[index]
            rows += 4 if len(leg.tracks) > 1 or window.low[index] < window.high[index] else 0
            span = window.low[index], max(window.low[index], window.high[index + 1]) + leg.place.headway_s
            for track in leg.tracks:
                spans[isinstance(leg.place, Segment), leg.place.id, track].append(span)
    for (on_segment, place, _), on_track in spans.items():
        checkpoint()
        in_blocks = on_segment and problem.timetable.network.segments[place].blocks > 1
        rows += (6 if in_blocks else 2) * _overlapping_pairs(on_track)
    for closure in problem.closures:
        if gap_s := closure.arrival_gap_s:
            ending = [w for w in windows if w.journey.route[-1] == closure.yard and w.journey.due is None]
            rows += 4 * _overlapping_pairs([(w.low[-1], max(w.low[-1], w.high[-1]) + gap_s) for w in ending])
    return rows


def _overlapping_pairs(spans: list[tuple[int, int]]) -> int:
    ends = sorted(end for _, end in spans)
    return len(spans) * (len(spans) - 1) // 2 - sum(bisect_right(ends, start) for start, _ in spans)


def _memory_limit_mb() -> int:
    """Read from the environment, which the service's solver process and the commands have in common."""
    text = os.environ.get(_LIMIT_SETTING) or str(_DEFAULT_LIMIT_MB)
    try:
        return int(text)
    except ValueError:
        message = f"{_LIMIT_SETTING} must be a whole number of megabytes, not {text!r}."
        raise InputError(Fault(code="bad_setting", message=message)) from None


def refuse_if_too_large(problem: Problem, windows: Sequence[Window], checkpoint: Callable[[], None]) -> None:
    memory_limit_mb = _memory_limit_mb()
    rows = estimated_rows(problem, windows, checkpoint)
    workers = 1 if problem.options.deterministic else problem.options.threads
    model_mb = rows * (_BYTES_PER_ROW + workers * _BYTES_PER_ROW_AND_WORKER) // 2**20
    needed_mb = _BASE_MB + model_mb
    # A process that runs at all has room for a model of under a megabyte, such as that of the warm-up.
    if model_mb and needed_mb > memory_limit_mb:
        message = (
            f"The `milp` model of this job is too large: about {rows:,} constraints, which need about "
            f"{needed_mb:,} MB, and the memory limit is {memory_limit_mb:,} MB. Use the engine `auto`, which "
            "solves the same problem, or make the model smaller with `recovery_s` and `arrival_window_s`."
        )
        raise InputError(Fault(code="model_too_large", message=message, field="engine"))
