"""What the routes of one process share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request

from app.settings import Settings
from app.store.database import Database
from app.store.notifications import Listener
from app.store.timetable_cache import StoredTimetable, TimetableCache


@dataclass
class Service:
    settings: Settings
    database: Database
    listener: Listener
    # Whether this process's own workers, if it has any, are ready for a job.
    warm: Callable[[], bool]
    # Whether other machines can reach it.
    public: bool
    timetables: TimetableCache = field(default_factory=TimetableCache)
    closing: bool = False

    def timetable(self, timetable_id: str) -> StoredTimetable:
        """One that the caller knows to exist."""
        return self.timetables.get(self.database.begin, timetable_id)

    def close(self) -> None:
        """End the long polls and streams, which would otherwise hold up a shutdown."""
        self.closing = True
        self.listener.wake()


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


ServiceDep = Annotated[Service, Depends(_service)]
