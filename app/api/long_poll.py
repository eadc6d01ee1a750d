"""The long poll."""

import time
from typing import Annotated

from fastapi import Query
from starlette.concurrency import run_in_threadpool

from app.api import lookup
from app.api.dependencies import Service
from app.jobs.documents import Job, job_document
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
