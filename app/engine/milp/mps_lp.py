"""A program as MPS and as LP. OR-Tools' own writers round to six digits, which changes a long model."""

from collections.abc import Iterator, Sequence

from app.engine.milp.program import Program

# Readers differ on the objective's constant, so it is the cost of a variable that is fixed to 1.
_ONE = "constant"
# Some readers of LP take lines of no more than 255 characters.
_TERMS_PER_LINE = 4


def mps_lines(program: Program, comments: Sequence[str]) -> Iterator[str]:
    yield from (f"* {comment}" for comment in comments)
    yield from ("NAME yardhold FREE", "ROWS", " N cost")
    costs, constant = program.costs()
    cost_of = dict(costs)
    entries = [[("cost", cost_of.get(column, 0))] for column in range(len(program.names))]
    right_sides = []
    for row, terms, least in program.rows():
        yield f" G {row}"
        right_sides.append(f" rhs {row} {least}")
        for column, coefficient in terms:
            entries[column].append((row, coefficient))
    yield from ("COLUMNS", f" {_ONE} cost {constant}", " first 'MARKER' 'INTORG'")
    for name, column_entries in zip(program.names, entries, strict=True):
        yield from (f" {name} {row} {coefficient}" for row, coefficient in column_entries)
    yield from (" last 'MARKER' 'INTEND'", "RHS", *right_sides, "BOUNDS", f" FX bound {_ONE} 1")
    for name, low, high in zip(program.names, program.lows, program.highs, strict=True):
        yield from (f" LO bound {name} {low}", f" UP bound {name} {high}")
    yield "ENDATA"


def lp_lines(program: Program, comments: Sequence[str]) -> Iterator[str]:
    yield from (f"\\ {comment}" for comment in comments)
    costs, constant = program.costs()
    yield from ("Minimize", f" cost: {constant:+} {_ONE} {_sum(program, costs)}", "Subject To")
    yield from (f" {row}: {_sum(program, terms)} >= {least}" for row, terms, least in program.rows())
    yield from ("Bounds", f" {_ONE} = 1")
    for name, low, high in zip(program.names, program.lows, program.highs, strict=True):
        yield f" {low} <= {name} <= {high}"
    yield from ("Generals", *(f" {name}" for name in program.names), "End")


def _sum(program: Program, terms: Sequence[tuple[int, int]]) -> str:
    words = [f"{coefficient:+} {program.names[column]}" for column, coefficient in terms]
    lines = (words[first : first + _TERMS_PER_LINE] for first in range(0, len(words), _TERMS_PER_LINE))
    return "\n  ".join(" ".join(line) for line in lines)
