"""The one step that every format ends in: from a draft to a checked timetable."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from app.formats.draft import DraftCall, DraftTrain, ImportDraft, Origin, file_fault
from app.formats.infer_network.network import check_routes, infer_network
from app.formats.infer_network.yards import find_yards
from app.formats.normalise.calls import drop_cancelled, drop_spare_times, has_route, merge_calls
from app.formats.normalise.clip import cut
from app.formats.normalise.interpolation import check_timed, interpolate
from app.formats.normalise.passing_points import add_omitted_points
from app.formats.normalise.place_names import PlaceNames
from app.formats.normalise.plausibility import check_plausible
from app.formats.normalise.repeats import drop_repeats, join_continued
from app.formats.normalise.section_tables import lay_sections, match_sections
from app.formats.normalise.spellings import unify_needs, unify_spellings
from app.formats.normalise.station_tables import apply_station_tables
from app.formats.normalise.times import resolve_times
from app.formats.normalise.train_ids import name_trains
from app.railway.clock import to_time
from app.railway.errors import Fault, InputError, faults_of, refuse
from app.railway.timetable import Timetable
from app.railway.timetable_json.parse import Reading, read_trains
from app.railway.timetable_json.parse_trains import TrainInSeconds
from app.railway.timetable_json.schema import TimetableDocument, TrainDocument

_AT_CALL = re.compile(r"trains\[(\d+)\](?:\.calls\[(\d+)\]\.(\w+))?")


def normalise(draft: ImportDraft) -> Reading:
    unify_spellings(draft)
    join_continued(draft)
    drop_cancelled(draft)
    draft.trains = [train for train in draft.trains if has_route(train, draft)]
    for train in draft.trains:
        drop_spare_times(train)
    resolve_times(draft)
    draft.zone = draft.zone or _zone_from_offsets(draft)
    for train in draft.trains:
        merge_calls(train)
    draft.trains = [train for train in draft.trains if check_timed(train, draft)]
    drop_repeats(draft)
    if draft.station_tables or draft.section_rows:
        names = PlaceNames(draft)
        match_sections(draft, names)
        apply_station_tables(draft, names)
    check_plausible(draft)
    add_omitted_points(draft)
    lay_sections(draft)
    interpolate(draft)
    draft.likely_yards = find_yards(draft)
    uncut = draft.trains
    if draft.trains:
        cut(draft)
    check_routes(draft)
    refuse(draft.faults)
    if not draft.trains:
        raise InputError(_no_trains(draft, was_cut=bool(uncut)))
    name_trains(draft)
    _report_guessed(draft)
    return _read(draft)


def review(timetable: Timetable, label: str, draft: ImportDraft) -> None:
    """Warn of what is unlikely in a whole timetable of ours, which is taken as it stands."""
    origin, draft.zone = Origin(label, written_by_us=True), timetable.zone
    for train in timetable.trains.values():
        times, least = (None, *train.planned.times, None), (None, *train.minimums[::2])
        calls = [
            DraftCall(location, arrival, departure, min_run_s=min_run_s)
            for location, arrival, departure, min_run_s in zip(
                train.planned.route, times[::2], times[1::2], least, strict=True
            )
        ]
        details = {"length_m": train.length_m} if train.length_m else {}
        draft.trains.append(DraftTrain(train.id, train.kind, calls, origin, details))
    unify_spellings(draft)
    check_plausible(draft)


def _zone_from_offsets(draft: ImportDraft) -> ZoneInfo:
    """Where every time has an offset, only the times in orders depend on the zone."""
    hours, rest = divmod(next(iter(draft.offsets)), 3600) if len(draft.offsets) == 1 else (0, 0)
    # The signs in these zones' names are the reverse of their offsets.
    zone = ZoneInfo(f"Etc/GMT{-hours:+d}" if hours and not rest and -12 <= hours <= 14 else "UTC")
    offset = f"UTC{hours:+03d}:00" if zone.key != "UTC" else "UTC"
    draft.assume("timezone_assumed", f"No time zone is named, so orders are in {offset}. Give `timezone`.")
    return zone


def _no_trains(draft: ImportDraft, was_cut: bool) -> Fault:
    if was_cut:
        message = "No train runs in the area that was kept. Widen `lines`, `around` or `within_s`."
        return Fault(code="no_trains", message=message, field="lines" if draft.options.lines else "around")
    if draft.options.date and draft.left_out_by_date:
        message = f"The files have no train that runs on {draft.options.date}. Check them, and `date`."
        return Fault(code="no_trains", message=message, field="date")
    message = "The files have no train that runs. Send a file of trains beside a network or a station list."
    return Fault(code="no_trains", message=message, field="file")


def _report_guessed(draft: ImportDraft) -> None:
    for train in draft.trains:
        if locations := [call.location for call in train.calls if call.interpolated]:
            listed = ", ".join(locations[:100]) + (" and more" if locations[100:] else "")
            message = (
                f"Train {train.number} has no times at {listed}, so they were worked out from its others."
            )
            only = locations[0] if len(locations) == 1 else None
            draft.assume("times_interpolated", message, trains=(train.number,), location=only)


def _read(draft: ImportDraft) -> Reading:
    locations, segments = infer_network(draft)
    unify_needs(draft, [*locations, *segments])
    head = TimetableDocument(
        name=draft.options.name or draft.name or draft.trains[0].origin.file,
        timezone=draft.zone.key if draft.zone else "UTC",
        valid_until=None if draft.valid_until is None else to_time(draft.valid_until),
        locations=tuple(locations),
        segments=tuple(segments),
        trains=(),
    )
    try:
        return read_trains(head, _documents(draft.trains), waits_on_sidings=True)
    except InputError as error:
        raise InputError(*(_in_its_file(fault, draft.trains) for fault in error.faults)) from None


def _documents(trains: Sequence[DraftTrain]) -> Iterator[TrainInSeconds | list[Fault]]:
    for index, train in enumerate(trains):
        first = replace(train.calls[0], arrival=None, segment_track=None, min_run_s=None)
        calls = [first, *train.calls[1:-1], replace(train.calls[-1], departure=None)]
        fields = {"id": train.number, "kind": train.kind, "calls": ()}
        try:
            yield TrainInSeconds(TrainDocument.model_validate(fields | train.details), calls)
        except ValidationError as error:
            yield faults_of(
                ({**e, "loc": ("trains", index, *e["loc"])} for e in error.errors()), TimetableDocument
            )


def _in_its_file(fault: Fault, trains: Sequence[DraftTrain]) -> Fault:
    if not (match := _AT_CALL.match(fault.field or "")):
        return fault
    train = trains[int(match[1])]
    row, column = train.calls[int(match[2] or 0)].row, train.origin.columns.get(match[3] or "")
    return file_fault(
        fault.code, fault.message, train.origin.file, row, column, train=train.number, location=fault.location
    )
