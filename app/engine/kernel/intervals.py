"""Sets of times with a penalty at each: sorted, disjoint spans."""

from app.engine.kernel.jit import compiled, inlined
from app.engine.kernel.records import NEVER, ZERO, Array, Record, Scratch


@inlined
def propose(usage: Record, candidates: Array, lo: int, hi: int, penalty: int) -> None:
    """Add times to the candidates, which may overlap and come in any order."""
    count = usage.candidates
    if lo > hi:
        return
    if count:
        last = candidates[count - 1]
        if last.penalty == penalty and lo <= last.hi + 1 and last.lo <= hi + 1:
            last.lo = min(last.lo, lo)
            last.hi = max(last.hi, hi)
            return
    if count == len(candidates):
        usage.overflow = 1
        return
    candidates[count].lo = lo
    candidates[count].hi = hi
    candidates[count].penalty = penalty
    usage.candidates += 1


@inlined
def _end_of_run(spans: Array, begin: int, count: int) -> int:
    end = min(begin + 1, count)
    while end < count and spans[end - 1].lo <= spans[end].lo:
        end += 1
    return end


@compiled
def sort_spans(spans: Array, spare: Array, count: int) -> None:
    """Sort by start, with a natural merge sort: spans come as one ordered run for each track."""
    while _end_of_run(spans, ZERO, count) < count:
        begin = ZERO
        while begin < count:
            middle = _end_of_run(spans, begin, count)
            end = _end_of_run(spans, middle, count)
            left = begin
            right = middle
            for index in range(begin, end):
                if right == end or (left < middle and spans[left].lo <= spans[right].lo):
                    spare[index] = spans[left]
                    left += 1
                else:
                    spare[index] = spans[right]
                    right += 1
            begin = end
        for index in range(count):
            spans[index] = spare[index]


@inlined
def merge_candidates(scratch: Scratch) -> None:
    """Append the candidates' times to `scratch.spans`, each at its least penalty, and empty the candidates.

    A sweep from early to late, which keeps the candidates that cover the present time in `scratch.spare`.
    """
    usage = scratch.usage
    candidates = scratch.candidates
    spare = scratch.spare
    spans = scratch.spans
    count = usage.candidates
    first = usage.spans
    sort_spans(candidates, spare, count)
    used = first
    taken = 0
    live = 0
    time = -NEVER
    while taken < count or live:
        if live == 0:
            time = candidates[taken].lo
        while taken < count and candidates[taken].lo <= time:
            spare[live] = candidates[taken]
            live += 1
            taken += 1
        hi = -NEVER
        penalty = NEVER
        for index in range(live):
            span = spare[index]
            if span.penalty < penalty or (span.penalty == penalty and span.hi > hi):
                hi = span.hi
                penalty = span.penalty
        until = min(hi, candidates[taken].lo - 1) if taken < count else hi
        if used > first and spans[used - 1].hi + 1 == time and spans[used - 1].penalty == penalty:
            spans[used - 1].hi = until
        elif used == len(spans):
            usage.overflow = 1
            break
        else:
            spans[used].lo = time
            spans[used].hi = until
            spans[used].penalty = penalty
            used += 1
        time = until + 1
        outlasting = 0
        for index in range(live):
            if spare[index].hi > hi:
                spare[outlasting] = spare[index]
                outlasting += 1
        if hi >= time:
            spare[outlasting].hi = hi
            spare[outlasting].penalty = penalty
            outlasting += 1
        live = outlasting
    usage.spans = used
    usage.candidates = 0
    scratch.work.effort += count


@inlined
def first_reaching(spans: Array, begin: int, end: int, time: int) -> int:
    """The first of the spans that ends at or after `time`."""
    while begin < end:
        middle = (begin + end) >> 1
        if spans[middle].hi < time:
            begin = middle + 1
        else:
            end = middle
    return begin
