"""The chores that every process does beside the queue, so that no solve can starve them."""

import asyncio
from collections.abc import Callable

import structlog

from app.jobs.recovery import recover
from app.jobs.retention import forget_old
from app.settings import Settings
from app.store.database import OUTAGE, Database

log = structlog.get_logger()


async def keep_up(settings: Settings, database: Database) -> None:
    def retention() -> None:
        with database.begin() as session:
            forget_old(session, settings.retention_days)

    await asyncio.gather(_every(1, lambda: recover(database, settings)), _every(3600, retention))


async def _every(period_s: float, chore: Callable[[], None]) -> None:
    while True:
        try:
            await asyncio.to_thread(chore)
        except OUTAGE:
            log.warning("database_away")
        except Exception:
            log.exception("upkeep_failed")
        await asyncio.sleep(period_s)
