"""Digitraffic's train JSON as a feed: record by record, so that a bad one spoils no other."""

from dataclasses import dataclass
from itertools import groupby

from app.formats import digitraffic
from app.formats.common.charset import as_utf8
from app.formats.digitraffic import DigitrafficTrain
from app.formats.draft import DraftCall, ImportDraft, Origin
from app.formats.files import File, split_json_list
from app.formats.options import ImportOptions
from app.railway.clock import to_time
from app.railway.errors import MAX_FAULTS, Fault, InputError
from app.railway.network import Network
from app.railway.timetable_json.schema import CallDocument, TrainDocument


@dataclass(frozen=True)
class Feed:
    records: list[DigitrafficTrain]
    # Why each of the others was skipped.
    skipped: list[str]


def read_feed(body: bytes) -> Feed:
    texts = split_json_list(as_utf8(File("The feed", body)), "The feed")
    if texts is None:
        message = "The feed must be a list of trains, as Digitraffic's /trains and /live-trains give it."
        raise InputError(Fault(code="bad_value", message=message))
    records, skipped = [], []
    options = ImportOptions()
    for text in texts:
        draft = ImportDraft(options)
        record = digitraffic.record_in(DigitrafficTrain, text, "The feed", draft)
        records += [record] if record and record.time_table_rows else []
        skipped += [fault.message for fault in draft.faults[:1]]
        # Each bad record costs far more than its few bytes, so there is an end to skipping them.
        if len(skipped) > MAX_FAULTS + len(records):
            message = f"The feed has {len(skipped)} bad records before it has as many good ones. {skipped[0]}"
            raise InputError(Fault(code="bad_value", message=message))
    return Feed(records, skipped)


def train_of(record: DigitrafficTrain, train_id: str, network: Network) -> TrainDocument | None:
    """The longest stretch of the record's run that is on the network and not cancelled; None without one."""
    draft = ImportDraft(ImportOptions())
    train = digitraffic.Captures(draft).train(record, Origin("The feed"))
    if train is None:
        return None
    stretches: list[list[DraftCall]] = []
    for cancelled, calls in groupby(train.calls, lambda call: call.cancelled):
        stretches.append([])
        for call in () if cancelled else calls:
            if stretches[-1] and (stretches[-1][-1].location, call.location) not in network.between:
                stretches.append([])
            stretches[-1].append(call)
    longest = max(stretches, key=len, default=[])
    if len(longest) < 2:
        return None
    documents = (_call(call, network, first=call is longest[0], last=call is longest[-1]) for call in longest)
    return TrainDocument(id=train_id, kind=train.kind or "passenger", calls=tuple(documents))


def _call(call: DraftCall, network: Network, *, first: bool, last: bool) -> CallDocument:
    known = {track.id for track in network.locations[call.location].tracks}
    arrival, departure = (None if it is None else to_time(it) for it in (call.arrival, call.departure))
    return CallDocument(
        location=call.location,
        arrival=None if first else arrival or departure,
        departure=None if last else departure or arrival,
        track=call.track if call.track in known else None,
        min_dwell_s=call.min_dwell_s,
        stops=call.stops,
    )
