"""Waking whoever waits, in any process, when a transaction commits.

A notification only says "look again". One can be lost, so whoever waits also looks now and then.
"""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psycopg
from sqlalchemy import text
from sqlalchemy.orm import Session

CHANNEL = "yardhold"

# A topic is one of these, or the id of a job or an incident that has changed.
KEYS = "keys"
WORKERS = "workers"
INCIDENTS = "incidents"

_NOTIFY = text("SELECT pg_notify(:channel, :topic)").bindparams(channel=CHANNEL)


def notify(session: Session, topic: str) -> None:
    session.execute(_NOTIFY, {"topic": topic})


def ended(job_id: str) -> str:
    """The topic of a job's end alone."""
    return f"{job_id} ended"


class Subscription(asyncio.Event):
    async def changed(self, timeout_s: float) -> None:
        """Return once there has been a notification since the last call, or after the timeout."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                await self.wait()
        self.clear()


class Listener:
    def __init__(self, conninfo: str) -> None:
        self._conninfo = conninfo
        self._subscriptions: defaultdict[str, set[Subscription]] = defaultdict(set)

    def subscribe_for_good(self, topic: str) -> Subscription:
        subscription = Subscription()
        self._subscriptions[topic].add(subscription)
        return subscription

    @contextmanager
    def subscribe(self, topic: str) -> Iterator[Subscription]:
        subscription = self.subscribe_for_good(topic)
        try:
            yield subscription
        finally:
            self._subscriptions[topic].discard(subscription)
            if not self._subscriptions[topic]:
                del self._subscriptions[topic]

    def wake(self, *topics: str) -> None:
        """Wake this process's subscribers to these topics or, given none, to any."""
        for topic in topics or self._subscriptions:
            for subscription in self._subscriptions.get(topic, ()):
                subscription.set()

    async def run(self) -> None:
        while True:
            # A standby server refuses to listen, until it takes over.
            with suppress(psycopg.Error, OSError):
                async with await psycopg.AsyncConnection.connect(
                    self._conninfo, autocommit=True
                ) as connection:
                    await connection.execute(f"LISTEN {CHANNEL}")
                    self.wake()
                    async for notification in connection.notifies():
                        self.wake(notification.payload, notification.payload.partition(" ")[0])
            await asyncio.sleep(0.5)
