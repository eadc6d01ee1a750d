"""Orders for the trains that a decision takes out of the plan: cancelled, or left to people."""

from collections.abc import Iterator

from app.railway.decisions import SETTING_ASIDE
from app.railway.occupations import call_of
from app.railway.orders.order import Order
from app.railway.orders.reasons import decision_reason
from app.railway.problem import Problem, SetAside
from app.railway.wording import Wording


def set_aside_orders(problem: Problem, words: Wording) -> Iterator[Order]:
    for train, aside in problem.set_aside.items():
        if aside.past.happened < len(aside.past.path.times):
            decided = (
                it for it in problem.options.decisions if it.train == train and it.code in SETTING_ASIDE
            )
            reason = decision_reason(next(decided), problem, words)
            order = cancel_order(problem, train, words) if aside.cancelled else _manual(problem, aside, words)
            yield order.model_copy(update={"reasons": (reason,)})


def cancel_order(problem: Problem, train: str, words: Wording) -> Order:
    planned = problem.all_trains.trains[train].planned
    origin, end = words.name(planned.route[0]), words.name(planned.route[-1])
    time = words.time(max(planned.times[0], problem.now))
    order = Order(
        code="cancel",
        message=f"Cancel {train}, which was to leave {origin} for {end} at {words.clock(planned.times[0])}.",
        train=train,
        trains=(train,),
        call=0,
        location=planned.route[0],
        start=time,
        end=time,
    )
    return order.identified(planned.route)


def _manual(problem: Problem, aside: SetAside, words: Wording) -> Order:
    """Its place is the train's destination, which stays the same as the train moves."""
    train, path = aside.train.id, problem.manual_paths[aside.train.id]
    order = Order(
        code="manual",
        message=f"See to {train} yourself: the plan keeps it clear of nothing. "
        f"Left alone, it reaches {words.name(path.route[-1])} at {words.clock(path.times[-1])}.",
        train=train,
        trains=(train,),
        call=call_of(len(path.times) - 1),
        location=path.route[-1],
        start=words.time(max(path.times[0], problem.now)),
        end=words.time(path.times[-1]),
    )
    return order.identified(path.route)
