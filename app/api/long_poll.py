"""The long poll."""

import time
from collections.abc import Awaitable, Callable
from typing import Annotated

from fastapi import Depends, Query, Response
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from app.api import lookup
from app.api.dependencies import Service, ServiceDep
from app.api.errors import ApiError
from app.jobs.documents import Job, job_document
from app.railway.document import Id
from app.store.database import OUTAGE, RowVanishedError
from app.store.notifications import ended
from app.store.tables import UNFINISHED, JobRow

Wait = Annotated[
    float,
    Query(ge=0, le=3600, allow_inf_nan=False, description="Wait up to this many seconds for it to end."),
]

# In case a notification is lost.
LOOK_AGAIN_S = 2


async def job_when_ended(service: Service, job_id: str, wait_s: float) -> Job:
    """The job, as soon as it ends or the wait does. Waiting holds no thread and no connection."""

    def read() -> Job:
        with service.database.begin() as session:
            return job_document(lookup.row(session, JobRow, job_id))

    deadline = time.monotonic() + wait_s
    with service.listener.subscribe(ended(job_id)) as end:
        while True:
            job = await run_in_threadpool(read)
            left_s = deadline - time.monotonic()
            if job.status not in UNFINISHED or left_s <= 0 or service.closing:
                return job
            await end.changed(min(left_s, LOOK_AGAIN_S))


async def _await_job(job_id: Id, service: ServiceDep, wait: Wait = 0) -> None:
    if wait:
        await job_when_ended(service, job_id, wait)


# Gives `?wait=` to a route that reads something of a job.
AFTER_WAIT = Depends(_await_job)


async def after_creation(created: Response, read: Callable[[str], Awaitable[BaseModel]]) -> Response:
    """The answer to a creation, with what `read` gives for the new id as its body.

    If that fails, the first answer stands: the caller must not think that nothing was created.
    """
    try:
        document = await read(created.headers["location"].rpartition("/")[2])
    except (ApiError, RowVanishedError, *OUTAGE):
        return created
    headers = {name: value for name, value in created.headers.items() if name != "content-length"}
    return Response(document.model_dump_json(), created.status_code, headers)
