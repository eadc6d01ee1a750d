"""Sets of times with a penalty at each: sorted, disjoint spans."""

from app.engine.kernel.jit import compiled
from app.engine.kernel.records import NEVER, Array


@compiled
def propose(query: Array, candidates: Array, lo: int, hi: int, penalty: int) -> None:
    """Add times to the candidates, which may overlap and come in any order."""
    count = query[0].candidates
    if lo > hi:
        return
    if count:
        last = candidates[count - 1]
        if last.penalty == penalty and lo <= last.hi + 1 and last.lo <= hi + 1:
            last.lo, last.hi = min(last.lo, lo), max(last.hi, hi)
            return
    if count == len(candidates):
        query[0].overflow = 1
        return
    candidates[count].lo, candidates[count].hi, candidates[count].penalty = lo, hi, penalty
    query[0].candidates += 1


@compiled
def _end_of_run(spans: Array, begin: int, count: int) -> int:
    end = min(begin + 1, count)
    while end < count and spans[end - 1].lo <= spans[end].lo:
        end += 1
    return end


@compiled
def sort_spans(spans: Array, spare: Array, count: int) -> None:
    """Sort by start. Spans come as one ordered run for each track, so merging the runs is quickest."""
    while _end_of_run(spans, count - count, count) < count:
        begin = count - count
        while begin < count:
            middle = _end_of_run(spans, begin, count)
            end = _end_of_run(spans, middle, count)
            left, right = begin, middle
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


@compiled
def settle(query: Array, candidates: Array, spare: Array, spans: Array) -> None:
    """Append to `spans` the candidates' times, each at its least penalty, and empty the candidates."""
    count, first = query[0].candidates, query[0].spans
    sort_spans(candidates, spare, count)
    used, taken, live, time = first, 0, 0, -NEVER
    while taken < count or live:
        if live == 0:
            time = candidates[taken].lo
        while taken < count and candidates[taken].lo <= time:
            spare[live] = candidates[taken]
            live, taken = live + 1, taken + 1
        hi, penalty = -NEVER, NEVER
        for index in range(live):
            span = spare[index]
            if span.penalty < penalty or (span.penalty == penalty and span.hi > hi):
                hi, penalty = span.hi, span.penalty
        until = min(hi, candidates[taken].lo - 1) if taken < count else hi
        if used > first and spans[used - 1].hi + 1 == time and spans[used - 1].penalty == penalty:
            spans[used - 1].hi = until
        elif used == len(spans):
            query[0].overflow = 1
            break
        else:
            spans[used].lo, spans[used].hi, spans[used].penalty = time, until, penalty
            used += 1
        time, outlasting = until + 1, 0
        for index in range(live):
            if spare[index].hi > hi:
                spare[outlasting] = spare[index]
                outlasting += 1
        if hi >= time:
            spare[outlasting].hi, spare[outlasting].penalty = hi, penalty
            outlasting += 1
        live = outlasting
    query[0].spans, query[0].candidates = used, 0
    query[0].effort += count


@compiled
def first_reaching(spans: Array, begin: int, end: int, time: int) -> int:
    """The first of the spans that ends at or after `time`."""
    while begin < end:
        middle = (begin + end) >> 1
        if spans[middle].hi < time:
            begin = middle + 1
        else:
            end = middle
    return begin
