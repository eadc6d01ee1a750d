"""Nothing is deleted while a job needs it."""

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from app.api.errors import ApiError
from app.store.tables import JobRow


def refuse_if_needed(session: Session, needs_it: ColumnElement[bool], kind: str) -> None:
    """The caller has locked the row, so no new job can name it meanwhile."""
    if job_id := session.scalar(select(JobRow.id).where(needs_it).limit(1)):
        detail = (
            f"Job {job_id} needs this {kind}. Delete its jobs first: GET /v1/jobs?{kind}_id=… lists them."
        )
        raise ApiError(409, "needed_by_job", detail)
