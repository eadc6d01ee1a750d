"""A field that is added to JobOptions reaches the command line with no further code."""

from collections import defaultdict
from datetime import datetime
from typing import Literal

import pytest
import typer
from pydantic import Field
from typer.testing import CliRunner

from app.cli import job, job_flags
from app.cli.flags import with_flags
from app.examples.demo import demo_timetable
from app.railway.document import Document, Id, Seconds
from app.railway.options import JobOptions
from app.railway.timetable_json.parse import read_timetable
from app.railway.timetable_json.schema import Time
from tests.support.command import run


class SpeedLimit(Document):
    segment: Id
    tracks: tuple[Id, ...] = ()
    since: Time | None = None
    until: datetime | None = None


class MoreOptions(JobOptions):
    weather: Literal["dry", "snow"] = Field("dry", description="What lies on the rails.")
    margin_s: Seconds = 60
    cautious: bool = True
    speed_limits: tuple[SpeedLimit, ...] = ()


@pytest.fixture
def invoke(monkeypatch):
    """Runs a command with the flags of MoreOptions. Returns its output, and the options that it read."""
    monkeypatch.setattr(job, "JobOptions", MoreOptions)
    table = {name: job_flags.job_flag(name, field) for name, field in MoreOptions.model_fields.items()}
    monkeypatch.setattr("app.cli.flags._FLAGS", table)
    times, read, cli = job.Times(read_timetable(demo_timetable()).timetable, "2027-03-01"), [], typer.Typer()

    @cli.command()
    @with_flags(*table)
    def command(**options):
        read.append(job.read_options(defaultdict(lambda: None, options), times))

    return lambda *flags: (
        CliRunner().invoke(cli, flags, catch_exceptions=False, env={"COLUMNS": "200"}).output,
        read,
    )


def test_new_scalars_are_flags_with_their_description_and_default(invoke):
    _, [options] = invoke("--weather", "snow", "--margin", "0", "--no-cautious")

    assert options.model_dump(exclude_unset=True) == {"weather": "snow", "margin_s": 0, "cautious": False}
    assert "What lies on the rails. One of dry, snow. Default dry." in invoke("--help")[0]


def test_a_new_list_of_objects_is_given_as_pairs_as_json_or_by_its_one_required_field(invoke):
    given = ("segment=A,tracks=1+2,since=23:00,until=01:00", '{"segment": "B"}', "C")

    _, [options] = invoke(*(word for text in given for word in ("--speed-limit", text)))

    first = options.speed_limits[0]
    assert [limit.segment for limit in options.speed_limits] == ["A", "B", "C"]
    assert (first.tracks, first.since.day, first.until.isoformat()) == (
        ("1", "2"),
        1,
        "2027-03-02T01:00:00+01:00",
    )


@pytest.mark.parametrize("command", ["solve", "export-model"])
def test_each_command_that_poses_a_job_has_every_flag(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    words = run(command, "--help").stdout.replace(",", " ").split()

    for name, field in JobOptions.model_fields.items():
        assert job_flags.option_flag(name, job_flags.FieldType.of(field.annotation)) in words
