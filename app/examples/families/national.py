"""A country: junctions on a grid, joined by main and branch lines, with a dozen yards.

At size 1 it has 600 stations and 2,500 trains a day, 500 of them freight. B is its largest yard.
"""

from collections import Counter, deque
from collections.abc import Sequence
from itertools import pairwise
from math import sqrt
from random import Random

from app.examples.families.layout import Layout, Style

_Junction = tuple[int, int]
_Link = tuple[_Junction, _Junction]
_Way = tuple[_Junction, ...]

_MAIN = Style(blocks=2, spacing_km=(4, 8))
_BRANCH = Style(double=False, spacing_km=(4, 8), sidings=0.35)
_MOST_ON_SINGLE_TRACK = 48
_EXPRESSES_PER_DAY = 16


def national(layout: Layout, size: float) -> None:
    dice, rows, columns = layout.dice, max(2, round(5 * sqrt(size))), max(2, round(6 * sqrt(size)))
    junctions = [(row, column) for row in range(rows) for column in range(columns)]
    links = _links(dice, rows, columns)
    yards = _yards(dice, junctions, (rows // 2, columns // 2))
    freight = _freight(dice, links, list(yards), round(500 * size))
    expresses = [_way(dice, links, *dice.sample(junctions, 2))[:5] for _ in range(round(14 * size))]
    weights = [dice.choice([1, 1, 2, 3]) for _ in links]
    locals_ = _shares(round(1000 * size) - _EXPRESSES_PER_DAY * len(expresses), weights)
    load = Counter({link: 2 * count for link, count in zip(links, locals_, strict=True)})
    for way, count in [*freight.items(), *((way, 2 * _EXPRESSES_PER_DAY) for way in expresses)]:
        load.update({(min(pair), max(pair)): count for pair in pairwise(way)})

    names = {junction: layout.junction(f"J{index + 1}") for index, junction in enumerate(junctions)}
    lines: dict[tuple[_Junction, _Junction], list[str]] = {}
    stations = _shares(round(600 * size) - len(junctions), [dice.randint(2, 4) for _ in links])
    for (start, end), count, trains in zip(links, stations, locals_, strict=True):
        style = _MAIN if load[start, end] > _MOST_ON_SINGLE_TRACK else _BRANCH
        route = layout.line(names[start], names[end], count, style)
        lines[start, end], lines[end, start] = route, route[::-1]
        layout.passenger(route, trains)

    def along(way: _Way) -> list[str]:
        return [names[way[0]], *(location for link in pairwise(way) for location in lines[link][1:])]

    for junction, yard in yards.items():
        layout.spur(names[junction], yard)
    for way in expresses:
        layout.passenger(along(way), _EXPRESSES_PER_DAY, express=True)
    for way, count in freight.items():
        layout.freight([yards[way[0]], *along(way), yards[way[-1]]], count)


def _links(dice: Random, rows: int, columns: int) -> list[_Link]:
    """Every row is a line. Most columns join neighbouring rows, and the middle one always does."""
    links = [((row, column), (row, column + 1)) for row in range(rows) for column in range(columns - 1)]
    across = [((row, column), (row + 1, column)) for row in range(rows - 1) for column in range(columns)]
    return links + [link for link in across if link[0][1] == columns // 2 or dice.random() < 0.6]


def _yards(dice: Random, junctions: Sequence[_Junction], centre: _Junction) -> dict[_Junction, str]:
    beside = (centre[0], centre[1] - 1)
    others = [junction for junction in junctions if junction not in (centre, beside)]
    chosen = dice.sample(others, len(junctions) // 3)
    return {centre: "B", beside: "D"} | {junction: f"Y{index + 1}" for index, junction in enumerate(chosen)}


def _freight(dice: Random, links: Sequence[_Link], yards: Sequence[_Junction], trains: int) -> Counter[_Way]:
    """Trains a day on each way between two yards. The first yard draws three times as many as another."""
    pairs = [(start, end) for start in yards for end in yards if start != end]
    weights = [3 if yards[0] in pair else 1 for pair in pairs]
    flows = Counter(dice.choices(pairs, weights, k=trains))
    return Counter({_way(dice, links, *pair): count for pair, count in flows.items()})


def _way(dice: Random, links: Sequence[_Link], start: _Junction, end: _Junction) -> _Way:
    """One of the ways with the fewest junctions."""
    steps = [*links, *((there, here) for here, there in links)]
    dice.shuffle(steps)
    ways: dict[_Junction, _Way] = {start: (start,)}
    queue = deque([start])
    while end not in ways:
        junction = queue.popleft()
        for here, there in steps:
            if here == junction and there not in ways:
                ways[there] = (*ways[here], there)
                queue.append(there)
    return ways[end]


def _shares(total: int, weights: Sequence[int]) -> list[int]:
    """Whole numbers in about these proportions, which add up to `total`."""
    marks = [total * sum(weights[:index]) // sum(weights) for index in range(len(weights) + 1)]
    return [later - earlier for earlier, later in pairwise(marks)]
