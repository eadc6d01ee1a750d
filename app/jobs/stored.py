"""A stored job, back in the railway's terms."""

from app.jobs.documents import JobClosure
from app.railway.options import JobOptions
from app.railway.request import Request
from app.railway.timetable import TimetableSource
from app.store.encoding import decode_plan
from app.store.tables import JobRow


def request_of(job: JobRow, source: TimetableSource) -> Request:
    """Call it while the job's session is open."""
    in_force = None
    if job.in_force_since is not None and job.in_force is not None:
        in_force = decode_plan(job.in_force, job.in_force_since)
    closures = tuple(JobClosure.model_validate(closure) for closure in job.closures)
    return Request(source, closures, JobOptions.model_validate(job.options), in_force)
