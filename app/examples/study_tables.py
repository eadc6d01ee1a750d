"""A study's tables as text and as CSV, with the paper's figures beside ours."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import rich.box
import rich.console
import rich.table

from app.examples.study import Row

# From Yu, Häll, Peterson and Schmidt: for each table, the columns that it has and its rows by their labels.
# It gives no unit for the delays of Tables 7 and 8, which we take for minutes.
_PUBLISHED: dict[int, tuple[str, dict[tuple[object, ...], tuple[float, ...]]]] = {
    4: (
        "milp_mean_s milp_max_s",
        {("feasible",): (0.33, 0.34), ("deviation",): (2.11, 2.4), ("transport_time",): (200.13, 200.21)},
    ),
    5: (
        "transport_time_min interrupted_mean_departure_delay_min interrupted_max_departure_delay_min "
        "other_mean_delay_min other_max_delay_min",
        {
            (10,): (73, 6, 13, 1, 2),
            (20,): (72, 11, 23, 3, 9),
            (30,): (72, 11, 23, 3, 9),
            (40,): (72, 11, 23, 4, 10),
            (50,): (72, 11, 23, 4, 10),
            (60,): (72, 21, 43, 4, 11),
        },
    ),
    6: (
        "interrupted_mean_delay_min other_mean_delay_min other_mean_added_dwell_min other_mean_added_run_min",
        {("full",): (27.5, 8, 6, 1), ("half",): (23.5, 4, 3, 0), ("single",): (22.5, 4, 0, 0)},
    ),
    7: (
        "interrupted_trains interrupted_mean_delay_min other_mean_delay_min",
        {
            (10, 20): (1.0, 13.0, 10.7),
            (10, 30): (1.0, 24.7, 9.3),
            (20, 20): (1.3, 34.7, 10.7),
            (20, 40): (1.3, 34.0, 12.7),
            (20, 60): (1.0, 35.7, 24.3),
            (30, 30): (1.7, 35.0, 27.0),
            (30, 60): (1.7, 43.7, 35.7),
        },
    ),
    8: (
        "milp_min_s milp_mean_s milp_max_s variables constraints delayed_events freight_mean_delay_min",
        {
            (60, 60): (16.8, 24.0, 28.4, 78_670, 5_810_920, 15, 14),
            (60, 120): (46.4, 47.4, 49.2, 94_681, 5_872_420, 39, 14),
            (60, 180): (57.6, 62.4, 67.5, 112_870, 5_940_510, 12, 14),
            (120, 120): (60.6, 61.7, 62.3, 112_870, 5_940_550, 88, 74),
            (120, 240): (78.3, 79.1, 80.6, 146_104, 6_068_580, 12, 292),
            (180, 180): (107.8, 112.0, 120.1, 146_103, 6_067_670, 101, 127.5),
            (180, 360): (1679.5, 1838.1, 1996.7, 195_416, 6_258_560, 76, 87.5),
        },
    ),
}


@dataclass(frozen=True)
class StudyTable:
    number: int
    title: str
    rows: Sequence[Row]
    # Whether it is on the paper's case, so that the paper's figures belong beside it.
    beside_paper: bool

    @property
    def headings(self) -> list[str]:
        return [_heading(column) for column in self._shown]

    @property
    def _shown(self) -> list[str]:
        """Table 8 is wide enough without its shortest and longest times, so only its CSV has those."""
        return [name for name in self.rows[0] if self.number != 8 or not name.endswith(("_min_s", "_max_s"))]

    def cells(self) -> list[list[str]]:
        """For people: the paper's figure follows ours in brackets."""
        return [[_cell(row, self._published(row), column) for column in self._shown] for row in self.rows]

    def text(self) -> str:
        """Only the headings wrap, so that no figure is ever cut to fit a terminal."""
        cells = self.cells()
        drawn = rich.table.Table(
            box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
        )
        for heading, *column in zip(self.headings, *cells, strict=True):
            drawn.add_column(heading, justify="right", width=max(map(len, [*heading.split(), *column])))
        for row in cells:
            drawn.add_row(*row)
        text = io.StringIO()
        rich.console.Console(file=text, width=1000, markup=False, color_system=None).print(drawn)
        return text.getvalue()

    def markdown(self) -> str:
        lines = [self.headings, ["---"] * len(self.headings), *self.cells()]
        return "".join(f"| {' | '.join(line)} |\n" for line in lines)

    def csv(self) -> str:
        """For programs: the paper's figures are columns of their own, named `paper_...`."""
        rows = [
            row | {f"paper_{k}": figure for k, figure in self._published(row).items()} for row in self.rows
        ]
        text = io.StringIO()
        columns = dict.fromkeys(column for row in rows for column in row)
        writer = csv.DictWriter(text, list(columns), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        return text.getvalue()

    def _published(self, row: Row) -> Mapping[str, float]:
        columns, figures = _PUBLISHED[self.number]
        # A row's label is what comes before its outcome.
        label = tuple(row.values())[: list(row).index("outcome")]
        if not self.beside_paper or label not in figures:
            return {}
        return dict(zip(columns.split(), figures[label], strict=True))


def _heading(column: str) -> str:
    *words, unit = column.split("_")
    return f"{' '.join(words)} ({unit})" if unit in ("min", "s") else column.replace("_", " ")


def _cell(row: Row, published: Mapping[str, float], column: str) -> str:
    value = row[column]
    text = "-" if value is None else value if isinstance(value, str) else f"{value:,}"
    return f"{text} [{published[column]:,}]" if column in published else text
