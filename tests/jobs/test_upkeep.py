"""Fencing, recovery and retention, step by step on a real database."""

from datetime import timedelta

import pytest
from sqlalchemy import func, select, text, update

from app.examples.demo import demo_closure, demo_timetable
from app.incidents.lifecycle import open_incident
from app.incidents.requests import IncidentRequest
from app.jobs import lifecycle
from app.jobs.comparisons import ComparisonRequest, submit_comparison
from app.jobs.documents import Question
from app.jobs.submission import JobOrigin, resolve, submit
from app.jobs.upkeep import forget_old, recover
from app.railway.timetable_json.parse import read_timetable
from app.settings import Settings
from app.store import closures
from app.store.tables import DeliveryRow, IncidentRow, JobRow
from app.store.timetable_cache import TimetableCache
from app.store.timetables import Upload

SETTINGS = Settings(worker_timeout_s=1, max_failures=2)


@pytest.fixture
def question(database):
    with database.begin() as session:
        timetable = Upload.of(read_timetable(demo_timetable()).timetable, 0, (), ()).store(session, None)
        return Question(
            timetable_id=timetable.id, closure_ids=[closures.add(session, demo_closure(), None).id]
        )


def new_job(database, question, webhook_url=None):
    with database.begin() as session:
        return submit(
            session,
            question,
            resolve(session, TimetableCache(), question),
            JobOrigin(None, "live", webhook_url),
        )


def reread(database, job):
    with database.begin() as session:
        return session.get(JobRow, job.id)


def take(database, job, heartbeat):
    """As a worker would, whose last heartbeat is given in SQL."""
    with database.begin() as session:
        worker = session.scalar(
            text(f"INSERT INTO procrastinate_workers (last_heartbeat) SELECT {heartbeat} RETURNING id")
        )
        session.execute(text("SELECT procrastinate_fetch_job_v2(NULL, :worker)"), {"worker": worker})
        lifecycle.begin_attempt(session, lifecycle.held(session, job.id, job.ticket))
        session.execute(text("SELECT pg_sleep_until(pg_postmaster_start_time() + interval '1.1 s')"))


def test_a_living_worker_keeps_its_job(database, question):
    job = new_job(database, question)
    take(database, job, "now() + interval '1 hour'")
    recover(database, SETTINGS)
    assert (reread(database, job).status, reread(database, job).ticket) == ("running", job.ticket)


def test_a_job_whose_workers_keep_vanishing_fails_and_no_old_ticket_can_write(database, question):
    first = job = new_job(database, question)
    for expected in ("queued", "failed"):
        take(database, job, "pg_postmaster_start_time() + interval '1 ms'")
        recover(database, SETTINGS)
        job = reread(database, job)
        assert job.status == expected
        with database.begin() as session:
            assert lifecycle.held(session, job.id, first.ticket) is None
    assert job.findings["error"]["code"] == "worker_lost"


def test_a_silence_from_before_the_database_started_is_not_held_against_the_job(database, question):
    job = new_job(database, question)
    take(database, job, "pg_postmaster_start_time() - interval '1 s'")
    recover(database, SETTINGS)
    assert (reread(database, job).status, reread(database, job).failures) == ("queued", 0)


def test_lost_tickets_of_jobs_and_deliveries_are_replaced(database, question):
    queued, ended = new_job(database, question), new_job(database, question, "https://never-called.example")
    with database.begin() as session:
        lifecycle.cancel(session, lifecycle.held(session, ended.id, ended.ticket))
    with database.begin() as session:
        session.execute(text("DELETE FROM procrastinate_jobs"))
    recover(database, SETTINGS)
    with database.begin() as session:
        tickets = set(session.scalars(text("SELECT id FROM procrastinate_jobs")))
        assert tickets == {reread(database, queued).ticket, session.scalar(select(DeliveryRow.ticket))}


def test_only_jobs_that_ended_long_ago_are_forgotten_and_a_comparison_goes_whole(database, question):
    old, recent, unfinished = (new_job(database, question) for _ in range(3))
    asked = ComparisonRequest(**dict(question), reopenings=["2027-03-01T09:00", "2027-03-01T10:00"])
    with database.begin() as session:
        submit_comparison(session, asked, resolve(session, TimetableCache(), asked), None)
        members = session.scalars(select(JobRow.id).where(JobRow.comparison_id.is_not(None))).all()

    def kept_after(ages_days):
        with database.begin() as session:
            for job_id, days in ages_days.items():
                session.execute(
                    update(JobRow).filter_by(id=job_id).values(finished_at=func.now() - timedelta(days))
                )
            forget_old(session, retention_days=30)
            return set(session.scalars(select(JobRow.id)))

    assert kept_after({old.id: 31, recent.id: 29, members[0]: 31}) == {recent.id, unfinished.id, *members}
    assert kept_after({members[1]: 31}) == {recent.id, unfinished.id}


def test_retention_spares_an_open_incidents_jobs(database, question):
    asked = IncidentRequest(timetable_id=question.timetable_id, closures=[dict(demo_closure())])
    with database.begin() as session:
        record = open_incident(session, TimetableCache(), asked, None)
        session.execute(update(JobRow).values(status="done", finished_at=func.now() - timedelta(days=9)))
    for status, left in (("open", 1), ("ended", 0)):
        with database.begin() as session:
            session.execute(update(IncidentRow).filter_by(id=record.row.id).values(status=status))
            forget_old(session, 7)
            assert session.scalar(select(func.count()).select_from(JobRow)) == left
