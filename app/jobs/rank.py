"""Which job gets a worker. One number orders the queue, and says which running job gives way to which."""

from math import ceil

from app.store.tables import JobRow

# A job's first turn lasts until it has a plan, within these limits. The shortest lets a small job end in it.
# The longest keeps a job that finds no plan from holding up the others for its whole time limit.
SHORTEST_FIRST_TURN_S = 0.5
LONGEST_FIRST_TURN_S = 10

# Time limits from here up count as equal.
_LONG_S = 1_000_000


def rank(job: JobRow, time_limit_s: float, spent_s: float) -> int:
    """The higher goes first, and among equals the older ticket. `spent_s` is the solving time so far."""
    first_turn = spent_s < (SHORTEST_FIRST_TURN_S if job.revision else LONGEST_FIRST_TURN_S)
    # The earliest line in which two jobs differ decides between them.
    precedence = (
        job.incident_id is not None and job.comparison_id is None,
        job.priority != "study",
        first_turn,
        # A comparison sets up to eleven jobs free at once, and none of them is of use before all have ended.
        first_turn and job.leader_id is None,
    )
    level = sum(holds << place for place, holds in enumerate(reversed(precedence)))
    # Last, the shorter time limit goes first.
    return (level + 1) * _LONG_S - min(ceil(time_limit_s), _LONG_S)
