"""Exhaustive search over clauses whose atoms compare two whole numbers.

A set of atoms `x >= y + c` either contradicts itself or has a least solution, in which every number is as
small as in any other. The search takes that solution, finds a clause that it breaks, and tries each way of
keeping that clause. Each step adds an atom from a finite stock, so it ends, and no number needs a limit.
"""

from typing import NamedTuple

import numpy as np


class Atom(NamedTuple):
    """values[high] >= values[low] + by"""

    high: int
    low: int
    by: int

    def negated(self):
        return Atom(self.low, self.high, 1 - self.by)


class Term:
    """An unknown plus a constant. Unknown 0 is always zero. Comparisons give lists of atoms, joined by +."""

    __slots__ = ("offset", "unknown")

    def __init__(self, unknown, offset=0):
        self.unknown, self.offset = unknown, offset

    def __add__(self, constant):
        return Term(self.unknown, self.offset + constant)

    def __ge__(self, other):
        other = _term(other)
        return [Atom(self.unknown, other.unknown, other.offset - self.offset)]

    def __le__(self, other):
        return _term(other) >= self

    def __gt__(self, other):
        return self >= other + 1

    def __lt__(self, other):
        return self + 1 <= other

    def equals(self, other):
        return (self >= other) + (self <= other)

    def value(self, values):
        return values[self.unknown] + self.offset


def _term(value):
    return value if isinstance(value, Term) else Term(0, value)


NEVER = Term(0) > 0


class Formula:
    """Clauses that must all hold. A clause holds if all the atoms of one of its ways do."""

    def __init__(self):
        self.size = 1
        self.clauses = []

    def unknown(self, least):
        term = Term(self.size)
        self.size += 1
        self.require(term >= least)
        return term

    def require(self, *ways):
        open_ways = []
        for way in ways:
            if any(high == low and by > 0 for high, low, by in way):
                continue
            atoms = [atom for atom in way if atom.high != atom.low]
            if not atoms:
                return
            open_ways.append(atoms)
        self.clauses.append(open_ways)


def broken(clauses, values):
    return [clause for clause in clauses if not _holds(clause, values)]


def _holds(clause, values):
    for way in clause:
        for high, low, by in way:
            if values[high] < values[low] + by:
                break
        else:
            return True
    return False


def search(formula, is_hopeless, on_solution):
    """Visit the least solution of every branch that is not hopeless.

    `is_hopeless(values, least)` gets the branch's least values, and `least[low, high]`, the least that
    `values[high] - values[low]` can be in it. `on_solution(values, least)` returns a clause for the branch's
    other solutions to keep if they are to be visited.
    """
    least = np.full((formula.size, formula.size), -np.inf)
    np.fill_diagonal(least, 0)
    least = _with(least, [atom for clause in formula.clauses if len(clause) == 1 for atom in clause[0]])
    if least is None:
        return
    clauses = [c for c in formula.clauses if not any(all(least[lo, hi] >= by for hi, lo, by in w) for w in c)]

    def visit(least):
        values = least[0].astype(int).tolist()
        if is_hopeless(values, least):
            return
        choices = broken(clauses, values) or [on_solution(values, least)]
        for way in min((_open_ways(clause, least) for clause in choices), key=len):
            if (narrowed := _with(least, way)) is not None:
                visit(narrowed)
            # Every solution that keeps this way has been seen.
            if len(way) == 1 and (least := _with(least, [way[0].negated()])) is None:
                return

    visit(least)


def _open_ways(clause, least):
    return [way for way in clause if all(least.item(high, low) + by <= 0 for high, low, by in way)]


def _with(least, atoms):
    """The least differences once the atoms hold too; None if they cannot."""
    for high, low, by in atoms:
        if least.item(high, low) + by > 0:
            return None
        if least.item(low, high) < by:
            least = np.maximum(least, least[:, low, None] + (least[high] + by))
    return least
