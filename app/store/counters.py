"""Counters and histograms that all processes share, and that outlive the jobs which they count."""

from collections import defaultdict
from collections.abc import Iterable

from sqlalchemy import select, text
from sqlalchemy.orm import Session

from app.store.tables import TallyRow

# A name, a label and what to add.
Increment = tuple[str, str, float]

BUCKETS_S = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800, float("inf"))

_ADD = text("""
    INSERT INTO tallies (name, label, total)
    SELECT * FROM unnest(CAST(:names AS text[]), CAST(:labels AS text[]), CAST(:amounts AS float8[]))
    ON CONFLICT (name, label) DO UPDATE SET total = tallies.total + excluded.total
""")


def observed(name: str, seconds: float | None) -> list[Increment]:
    """A histogram's increments for one duration, if there is one."""
    if seconds is None:
        return []
    bucket = next(bound for bound in BUCKETS_S if seconds <= bound)
    return [(name, str(bucket), 1.0), (name, "sum", float(seconds))]


def add(session: Session, increments: Iterable[Increment]) -> None:
    # In one order everywhere, so that two transactions cannot wait for each other.
    names, labels, amounts = map(list, zip(*sorted(increments), strict=True))
    session.execute(_ADD, {"names": names, "labels": labels, "amounts": amounts})


def totals(session: Session) -> defaultdict[str, dict[str, float]]:
    found: defaultdict[str, dict[str, float]] = defaultdict(dict)
    for row in session.scalars(select(TallyRow)):
        found[row.name][row.label] = row.total
    return found
