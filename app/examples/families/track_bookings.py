"""The bookings of one track, on a day that repeats."""

from bisect import bisect_left, insort

DAY_S = 24 * 3600


class TrackBookings:
    """Takes one train at a time or, given `following_s`, trains that enter that far apart and keep order."""

    def __init__(self, headway_s: int, following_s: int | None = None) -> None:
        self._headway_s, self._following_s = headway_s, following_s
        self._stays: list[tuple[int, int]] = []

    def wait_s(self, entry: int, length_s: int) -> int:
        """0 if a stay fits; otherwise how much later it must begin to get past a stay in its way."""
        entry %= DAY_S
        index = bisect_left(self._stays, (entry, 0))
        if index and (wait_s := self._lag_s(self._stays[index - 1], (entry, entry + length_s))) > 0:
            return wait_s
        if index < len(self._stays) and self._lag_s((entry, entry + length_s), self._stays[index]) > 0:
            return self._lag_s(self._stays[index], (entry, entry + length_s))
        return 0

    def book(self, entry: int, length_s: int) -> None:
        # Also the day before and the day after, for stays that reach across midnight.
        for day in (-DAY_S, 0, DAY_S):
            insort(self._stays, (entry % DAY_S + day, entry % DAY_S + day + length_s))

    def _lag_s(self, first: tuple[int, int], second: tuple[int, int]) -> int:
        """How much too early the second stay is to come after the first."""
        if self._following_s is None:
            return first[1] + self._headway_s - second[0]
        return max(first[0] + self._following_s - second[0], first[1] + self._headway_s - second[1])
