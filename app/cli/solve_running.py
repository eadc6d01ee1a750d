"""Runs the engine, with progress on a terminal, until it ends or the user has had enough."""

import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import replace
from types import FrameType

from rich.console import Console
from rich.progress import Progress as Display
from rich.progress import SpinnerColumn, TextColumn, TimeElapsedColumn

from app import engine
from app.cli.console import say
from app.railway.request import Request
from app.railway.result import Progress, Result


def run(requests: Sequence[Request]) -> list[Result]:
    """Each plan stays close to the one before, so that their orders differ only where they must."""
    if not engine.is_compiled():
        say(["Compiling the search kernel: once only, about a minute, and outside the time limit."], err=True)
    engine.warm_up(milp=requests[0].options.engine == "milp")
    results: list[Result] = []
    with _stop_on_interrupt() as stop, _display() as display:
        for number, request in enumerate(requests, 1):
            keep_to = next((result.plan.paths for result in results if result.plan), None)
            title = f"Reopening {number} of {len(requests)}" if len(requests) > 1 else "Solving"
            results.append(_solve(replace(request, keep_to=keep_to), stop, display, title))
    if stop.is_set():
        say(["Stopped early. What follows is the best that was found."], err=True)
    return results


def _solve(request: Request, stop: threading.Event, display: Display, title: str) -> Result:
    task = display.add_task(f"{title}: no plan yet")

    def watch(progress: Progress) -> None:
        if progress.plan:
            display.update(task, description=f"{title}: {_standing(progress)}. Ctrl-C keeps it.")

    # Python handles a signal only in the main thread, and only while that is not inside compiled code.
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(engine.solve, request, watch=watch, stop=stop)
        while not future.done():
            wait([future], timeout=0.1)
    display.remove_task(task)
    return future.result()


def _standing(progress: Progress) -> str:
    plan = progress.plan
    tiers = plan.problem.tiers if plan else ()
    values = (f"{t} {getattr(plan and plan.metrics, t)} (bound {progress.bounds.get(t, 0)})" for t in tiers)
    return ", ".join(values) or "a plan"


def _display() -> Display:
    columns = (SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    return Display(*columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())


@contextmanager
def _stop_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C stops the search. A second one ends the program at once."""
    stop = threading.Event()

    def interrupted(_: int, __: FrameType | None) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    before = signal.signal(signal.SIGINT, interrupted)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)
