"""A linear program in integers, with the one big-M row that nearly every rule is made of.

Times and flags that are already known are constants, so a row that cannot bind is never written.
"""

from array import array
from collections.abc import Callable, Iterator
from itertools import groupby
from math import inf
from typing import NamedTuple

from ortools.math_opt.model_pb2 import ModelProto  # type: ignore[import-untyped]

from app.railway.result import ModelSize

CONSTANT = -1
_CALLS_BETWEEN_CHECKPOINTS = 1000


class Time(NamedTuple):
    """Whole seconds after `now`, from `low` to `high`: a variable, or a constant where the two are equal."""

    column: int
    low: int
    high: int


class Flag(NamedTuple):
    """A binary variable or, as `~flag`, one minus it."""

    column: int
    positive: bool

    def __invert__(self) -> "Flag":
        return Flag(self.column, not self.positive)


YES, NO = Flag(CONSTANT, True), Flag(CONSTANT, False)

# A weighted sum of times.
Sum = list[tuple[int, Time]]


def fixed(seconds: int) -> Time:
    return Time(CONSTANT, seconds, seconds)


class Program:
    """Variables, rows of the form `sum >= least`, and an objective.

    `checkpoint` is called every few milliseconds of building, and ends the building by raising.
    """

    def __init__(self, checkpoint: Callable[[], None]) -> None:
        self.names: list[str] = []
        self.lows, self.highs = array("q"), array("q")
        self.objective: Sum = []
        self._least = array("q")
        self._rows = array("q")
        self._columns = array("q")
        self._coefficients = array("q")
        self._rules: list[tuple[str, int]] = []
        self._checkpoint = checkpoint
        self._calls = 0

    @property
    def row_count(self) -> int:
        return len(self._least)

    @property
    def size(self) -> ModelSize:
        return ModelSize(variables=len(self.names), constraints=self.row_count)

    def begin(self, rule: str) -> None:
        """The rows from here on are named for `rule`."""
        self._rules.append((rule, self.row_count))
        self._checkpoint()

    def tick(self) -> None:
        """Count one small step of building."""
        self._calls += 1
        if self._calls % _CALLS_BETWEEN_CHECKPOINTS == 0:
            self._checkpoint()

    def time(self, name: str, low: int, high: int) -> Time:
        if low > high:
            self.forbid()
        return Time(self._column(name, low, high), low, high) if low < high else fixed(low)

    def flag(self, name: str) -> Flag:
        return Flag(self._column(name, 0, 1), True)

    def side(self, name: str, time: Time, start: int, end: int) -> Flag:
        """A flag for "from `end` on" as against "before `start`": a constant if only one can be."""
        if time.low >= start:
            return YES
        return NO if time.high < end else self.flag(name)

    def any_of(self, name: str, flags: list[Flag]) -> Flag:
        """A flag that is 1 whenever one of `flags` is."""
        if len(flags) == 1:
            return flags[0]
        union = self.flag(name)
        for flag in flags:
            self.forbid(flag, ~union)
        return union

    def all_of(self, name: str, *flags: Flag) -> Flag:
        """A flag that may be 1 only if all of `flags` are."""
        unknown = [flag for flag in flags if flag != YES]
        if NO in unknown:
            return NO
        if len(unknown) <= 1:
            return unknown[0] if unknown else YES
        joint = self.flag(name)
        for flag in unknown:
            self.forbid(joint, ~flag)
        return joint

    def after(self, later: Time, earlier: Time, gap: int, *when: Flag) -> None:
        """`later >= earlier + gap - M * (the number of flags in when that are 0)`.

        M is the least that frees the row, given the windows of the two times.
        """
        self.tick()
        big_m = earlier.high + gap - later.low
        if big_m <= 0 or NO in when:
            return
        if later.high < earlier.low + gap:
            self.forbid(*when)
            return
        self._row([(1, later), (-1, earlier)], [(big_m, ~flag) for flag in when], gap)

    def equal(self, time: Time, seconds: int, *when: Flag) -> None:
        self.after(time, fixed(seconds), 0, *when)
        self.after(fixed(seconds), time, 0, *when)

    def forbid(self, *flags: Flag) -> None:
        """Not all of `flags` are 1. With none, the program has no solution."""
        self.tick()
        if NO not in flags:
            self._row([], [(1, ~flag) for flag in flags], 1)

    def at_most(self, flags: list[Flag], count: int, *when: Flag) -> None:
        """At most `count` of `flags` are 1, if all of `when` are."""
        excess = len(flags) - count
        if excess > 0 and NO not in when:
            self._row([], [(-1, flag) for flag in flags] + [(excess, ~flag) for flag in when], -count)

    def cap(self, total: Sum, most: int) -> None:
        if sum(max(weight * time.low, weight * time.high) for weight, time in total) > most:
            self._row([(-weight, time) for weight, time in total], [], -most)

    def proto(self) -> ModelProto:
        """The program as MathOpt takes it. Filling the arrays is many times faster than its expressions."""
        model = ModelProto(name="yardhold")
        variables = model.variables
        rows = model.linear_constraints
        matrix = model.linear_constraint_matrix
        variables.ids.extend(range(len(self.names)))
        variables.lower_bounds.extend(self.lows)
        variables.upper_bounds.extend(self.highs)
        variables.integers.extend([True] * len(self.names))
        rows.ids.extend(range(self.row_count))
        rows.lower_bounds.extend(self._least)
        rows.upper_bounds.extend([inf] * self.row_count)
        matrix.row_ids.extend(self._rows)
        matrix.column_ids.extend(self._columns)
        matrix.coefficients.extend(self._coefficients)
        costs, model.objective.offset = self.costs()
        model.objective.linear_coefficients.ids.extend(column for column, _ in costs)
        model.objective.linear_coefficients.values.extend(cost for _, cost in costs)
        return model

    def costs(self) -> tuple[list[tuple[int, int]], int]:
        """The objective's coefficients by column, and its constant."""
        return _collected(self.objective, [])

    def rows(self) -> Iterator[tuple[str, list[tuple[int, int]], int]]:
        """Each row's name, its coefficients by column, and the least that their sum may be."""
        entries = groupby(zip(self._rows, self._columns, self._coefficients, strict=True), lambda e: e[0])
        for name, (row, terms) in zip(self._row_names(), entries, strict=True):
            yield name, [(column, coefficient) for _, column, coefficient in terms], self._least[row]

    def _row_names(self) -> Iterator[str]:
        ends = [first for _, first in self._rules[1:]] + [self.row_count]
        for (rule, first), end in zip(self._rules, ends, strict=True):
            yield from (f"{rule}_{number}" for number in range(end - first))

    def _column(self, name: str, low: int, high: int) -> int:
        self.tick()
        self.names.append(name)
        self.lows.append(low)
        self.highs.append(high)
        return len(self.names) - 1

    def _row(self, times: Sum, flags: list[tuple[int, Flag]], least: int) -> None:
        terms, constant = _collected(times, flags)
        if not terms and constant >= least:
            return
        # Solvers and file formats disagree about a row without variables.
        for column, coefficient in terms or [(self._column(f"zero_{self.row_count}", 0, 0), 1)]:
            self._rows.append(self.row_count)
            self._columns.append(column)
            self._coefficients.append(coefficient)
        self._least.append(least - constant)


def _collected(times: Sum, flags: list[tuple[int, Flag]]) -> tuple[list[tuple[int, int]], int]:
    """A weighted sum as its coefficients, in order of column, and its constant."""
    coefficients: dict[int, int] = {}
    constant = 0
    for weight, time in times:
        if time.column == CONSTANT:
            constant += weight * time.low
        else:
            coefficients[time.column] = coefficients.get(time.column, 0) + weight
    for weight, flag in flags:
        if flag.column == CONSTANT:
            constant += weight * flag.positive
        elif flag.positive:
            coefficients[flag.column] = coefficients.get(flag.column, 0) + weight
        else:
            coefficients[flag.column] = coefficients.get(flag.column, 0) - weight
            constant += weight
    return sorted(term for term in coefficients.items() if term[1]), constant
