"""Tables of trains for the tests of an inferred network."""

from tests.support.importing import table


def rows(run, name, kind="freight"):
    """A run is written `A 06:00 S 06:10-06:20 B 06:30`."""
    words = run.split()
    return [
        f"{name},{kind},{location},{stay.split('-')[0]},{stay.split('-')[-1]}"
        for location, stay in zip(words[::2], words[1::2], strict=True)
    ]


def trains(*runs, kind="freight", prefix="T"):
    return table(*(row for number, run in enumerate(runs, 1) for row in rows(run, f"{prefix}{number}", kind)))


def steady(route, start_min, run_min=10, **dwells_min):
    """A run that takes `run_min` between each two locations, and stands only where `dwells_min` says."""
    words, minute = [], start_min
    for location in route.split():
        leaves = minute + dwells_min.get(location, 0)
        words += [location, f"{minute // 60:02}:{minute % 60:02}-{leaves // 60:02}:{leaves % 60:02}"]
        minute = leaves + run_min
    return " ".join(words)


def track_counts(result):
    return {id_: len(segment.tracks) for id_, segment in result.timetable.network.segments.items()}
