"""The steps of `yardhold import`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import typer

from app.cli import console
from app.cli.configuration import configured
from app.cli.inputs import bad_flag, import_flags, import_options, read_file
from app.cli.outputs import TIMETABLE_ENDINGS, check_output, write, write_timetable
from app.formats.files import File
from app.formats.importer import ImportPreview, import_timetable, preview
from app.formats.options import ImportOptions
from app.formats.orders import notice_lines, wrapped
from app.railway.notice import Notice


def import_and_show(flags: Mapping[str, Any]) -> None:
    """`flags` are the command's parameters."""
    check_output(flags["output"], "--output", flags["files"], TIMETABLE_ENDINGS)
    check_output(flags["network"], "--network", flags["files"])
    files, options = [read_file(path) for path in flags["files"]], import_options(**import_flags(flags))
    if flags["digitraffic"]:
        files = _fetched(flags["digitraffic"], options.days) + files
    elif not files:
        raise bad_flag("FILE", "give at least one, or --digitraffic today.", "missing_field")
    imported = import_timetable(files, options)
    shown, done = preview(imported), []
    content = shown.model_dump(mode="json")
    if not flags["dry_run"]:
        if flags["output"]:
            write_timetable(flags["output"], imported.timetable, {})
            done.append(f"Wrote the timetable to {flags['output']}.")
        if flags["network"]:
            write(
                flags["network"],
                "--network",
                shown.network.model_dump_json(exclude_none=True, indent=2).encode(),
            )
            done.append(f"Wrote the network to {flags['network']}. Correct it, and give it as one more FILE.")
        if flags["url"]:
            content["id"] = _store(flags["url"], files, options)
            done.append(f"Stored as timetable {content['id']}.")
    if flags["as_json"]:
        console.say_json(content | {"dry_run": not done})
    else:
        console.say([*_lines(shown), *(done or ["Nothing was written or stored."])])


def _lines(shown: ImportPreview) -> Iterator[str]:
    width = console.width()
    yield from notice_lines("Assumptions", [_with_flags(notice) for notice in shown.assumptions], width)
    yield from notice_lines("Warnings", [_with_flags(notice) for notice in shown.warnings], width)
    summary = (
        f"{shown.name}: {shown.trains} trains ({shown.freight_trains} freight), "
        f"{shown.locations} locations and {shown.segments} segments, "
        f"from {shown.first_departure:%Y-%m-%d %H:%M} to "
        f"{shown.last_arrival:%Y-%m-%d %H:%M} ({shown.timezone}). "
        f"Assumptions: {len(shown.assumptions)}. Conflicts as planned: {shown.conflicts}."
    )
    yield from ("", *wrapped(summary, width))


def _with_flags(notice: Notice) -> Notice:
    return notice.model_copy(update={"message": console.named_as_flags(notice.message)})


def _fetched(day: str, count: int) -> list[File]:
    from app.cli.digitraffic.days import fetch_days, read_day
    from app.cli.digitraffic.source import Digitraffic

    first = read_day(day)
    with configured() as settings:
        return fetch_days(Digitraffic(settings), first, count)


def _store(url: str, files: Sequence[File], options: ImportOptions) -> str:
    from app.cli.service_client import ServiceClient, ServiceError

    fields = options.model_dump(mode="json", exclude_defaults=True) | {
        "mapping": options.mapping.model_dump_json()
    }
    form = {"data": fields, "files": [("file", (file.label, file.data)) for file in files]}
    try:
        return str(ServiceClient(url).send("POST", "/v1/timetables/import", {}, 1, **form).json()["id"])
    except ServiceError as error:
        cause = f"{error.status} {error}" if error.problem else error
        console.say([f"Error: the service at {url} did not store it: {cause}"], err=True)
        raise typer.Exit(console.FAILED) from None
