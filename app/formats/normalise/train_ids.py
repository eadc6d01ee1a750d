"""An id of its own for each train."""

from collections import Counter, defaultdict

from app.formats.draft import DraftTrain, ImportDraft
from app.railway.clock import to_time


def name_trains(draft: ImportDraft) -> None:
    """Trains that share a number get its date after it, and the time too if they share the day."""
    by_number: dict[str, list[DraftTrain]] = defaultdict(list)
    for train in draft.trains:
        by_number[train.number].append(train)
    taken = set(by_number)
    for number, trains in by_number.items():
        if len(trains) == 1:
            continue
        starts = [to_time(train.calls[0].departure or 0, draft.zone) for train in trains]
        one_a_day = len({start.date() for start in starts}) == len(starts)
        repeats = Counter[str]()
        for train, start in zip(trains, starts, strict=True):
            name = f"{number[:170]}_{start:%Y-%m-%d}" + ("" if one_a_day else f"_{start:%H%M}")
            while train.number in taken:
                repeats[name] += 1
                train.number = name if repeats[name] == 1 else f"{name}_{repeats[name]}"
            taken.add(train.number)
        ids = [train.number for train in trains]
        message = f"Train number {number!r} is used {len(ids)} times. Its trains are {ids[0]}, {ids[1]}"
        draft.warn("train_number_repeated", message + (" and so on." if ids[2:] else "."), trains=ids)
