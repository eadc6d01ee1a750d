"""Two trains that are each on the other's track, which neither can leave by itself."""

from app.engine.kernel.board import first_from, lay
from app.engine.kernel.jit import compiled, inner
from app.engine.kernel.records import NONE, Board, Layout
from app.engine.kernel.separation import fits


@inner
def _may_return(layout: Layout, board: Board, step: int) -> bool:
    """Whether the step is off its reference track, which nothing but other trains keeps it from."""
    here, track = layout.steps[step], layout.steps[step].reference_track
    if track == NONE or track == board.track[step] or not layout.windows[step].usable >> track & 1:
        return False
    blocked = layout.tracks[layout.places[here.place].first_track + track]
    short = board.time[step + 1] - board.time[step] <= here.limit_s
    return bool((short or here.hold >> track & 1) and blocked.first_blockage == blocked.end_blockage)


@inner
def _swap(layout: Layout, board: Board, one: int, other: int) -> bool:
    """Exchange two steps' tracks, and say whether both then fit."""
    board.track[one], board.track[other] = board.track[other], board.track[one]
    for step in (one, other):
        lay(layout, board, board.standings[layout.steps[step].train].routing)
    suits = True
    for step in (one, other):
        suits &= fits(layout, board, step, board.track[step], board.time[step], board.time[step + 1])
    return suits


@compiled
def swap_back(layout: Layout, board: Board, train: int) -> None:
    routing = layout.routings[board.standings[train].routing]
    for step in range(routing.start, routing.last):
        if not _may_return(layout, board, step):
            continue
        place = layout.places[layout.steps[step].place]
        track = place.first_track + layout.steps[step].reference_track
        begin = layout.tracks[track].first_stay
        at = (
            first_from(
                board.stays, begin, begin + board.counts[track], board.time[step + 1] + place.headway_s
            )
            - 1
        )
        if at < begin or board.stays[at].exit + place.headway_s <= board.time[step]:
            continue
        other = board.stays[at].step
        mutual = layout.steps[other].reference_track == board.track[step] and _may_return(
            layout, board, other
        )
        if mutual and not _swap(layout, board, step, other):
            _swap(layout, board, step, other)
