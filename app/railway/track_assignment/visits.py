"""What the searches for tracks work on."""

from dataclasses import dataclass
from typing import NamedTuple


class Visit(NamedTuple):
    """An occupation. Its options are tracks by number, each with a cost, cheapest first."""

    entry: int
    exit: int
    train: str
    occupation: int
    forward: bool
    options: tuple[tuple[int, int], ...]


@dataclass
class Effort:
    """The steps that searches may still take. It keeps a hopeless timetable from taking long."""

    steps: int
