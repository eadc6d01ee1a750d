"""Digitraffic's live trains as an incident's facts."""

from collections.abc import Sequence
from itertools import chain

from app.formats.digitraffic import DigitrafficTrain
from app.formats.feed import Feed, train_of
from app.formats.positions import LiveTrain, latest_actual_time, match_trains
from app.incidents import facts
from app.incidents.documents import DecisionFact, EstimateFact
from app.incidents.lifecycle import CLOCK_SKEW_S, move_clock
from app.incidents.record import IncidentRecord
from app.incidents.replanning import replan
from app.incidents.sightings import keep, not_set_out, sighting_of
from app.incidents.situation import FEED_NOTE, FROM_FEED, STALE_S
from app.railway.errors import InputError
from app.railway.extra_trains import with_extra_trains
from app.railway.occupations import call_of
from app.railway.offsets import in_zone
from app.railway.positions import Report
from app.railway.timetable import Timetable, only_named
from app.railway.timetable_json.schema import TrainDocument

# A train with no actual time so long after it was due to leave is one that the feed does not track.
_UNTRACKED_S = 6 * 3600
_MOST_EXTRA_TRAINS = 1000
_MOST_SKIPS_LOGGED = 100
# The end of the id of the train that runs in the place of one that is cut short.
_CUT_SHORT = "_short"


def take_feed(record: IncidentRecord, feed: Feed, now: int | None) -> None:
    """A record that cannot be used is skipped and logged."""
    record.refuse_if_ended()
    as_of = move_clock(record, now, last_report=0)
    intake = _Intake(record, feed, as_of)
    intake.run()
    facts.drop_lapsed(record)
    parts = [f"The feed lists {len(feed.records)} trains, of which {intake.moved} have moved."]
    parts += [f"Extra trains: {len(intake.extra)}."] if intake.extra else []
    parts += [f"Cancelled or cut short: {len(intake.cancelled)}."] if intake.cancelled else []
    if (latest_actual_time(feed.records) or 0) > as_of + CLOCK_SKEW_S:
        parts.append(f"Its actual times after {record.words.clock(as_of)} are left out: that is `now`.")
    parts += [f"Skipped: {len(intake.skipped)}. {intake.skipped[0]}"] if intake.skipped else []
    details = {
        "extra_trains": intake.extra,
        "cancelled": intake.cancelled,
        "skipped": intake.skipped[:_MOST_SKIPS_LOGGED],
    }
    record.log("feed", " ".join(parts), **{name: value for name, value in details.items() if value})
    if feed.records or now is not None:
        replan(record, new_question=False)
    record.save()


class _Intake:
    def __init__(self, record: IncidentRecord, feed: Feed, as_of: int) -> None:
        self._record = record
        self._records = feed.records
        self._as_of = as_of
        plan = record.plan_in_force
        self._in_force = plan.paths if plan else {}
        self._ordered = plan.ordered_from or {} if plan else {}
        known = record.state.facts.estimates
        self._by_hand = [it for it in known if not it.id.startswith(FROM_FEED)]
        self._estimates: dict[str, list[EstimateFact]] = {}
        for estimate in (it for it in known if it.id.startswith(FROM_FEED)):
            self._estimates.setdefault(estimate.train, []).append(estimate)
        self._decisions = {it.id: it for it in record.state.facts.decisions}
        self.skipped = list(feed.skipped)
        self.extra: list[str] = []
        self.cancelled: list[str] = []
        self.moved = 0

    def run(self) -> None:
        timetable = self._timetable()
        live, unknown = match_trains(self._records, timetable.trains.values(), self._as_of)
        wanted = [document for it in unknown if (document := self._extra_train(it, timetable))]
        wanted += [document for it in live if (document := self._shortened(it, timetable))]
        if self._add_extra_trains(wanted):
            timetable = self._timetable()
            live, _ = match_trains(self._records, timetable.trains.values(), self._as_of)
        for train in live:
            try:
                self._take(train, timetable)
            except InputError as error:
                self.skipped.append(error.faults[0].message)
        facts.replace_facts(
            self._record,
            estimates=[*self._by_hand, *chain(*self._estimates.values())],
            decisions=list(self._decisions.values()),
        )

    def _timetable(self) -> Timetable:
        times = [
            row["scheduled_s"]
            for it in self._records
            for row in (it.time_table_rows[0], it.time_table_rows[-1])
        ]
        source = with_extra_trains(self._record.source, self._record.state.facts.extra_trains)
        return source.excerpt(min(times), max(times) + 1, ()) if times else only_named(source, ())

    def _extra_train(self, record: DigitrafficTrain, timetable: Timetable) -> TrainDocument | None:
        """Unless it has long arrived, or runs on a day that the timetable does not cover."""
        rows = record.time_table_rows
        starts, ends = rows[0]["scheduled_s"], rows[-1]["scheduled_s"]
        ends = max(ends, latest_actual_time([record]) or 0)
        has_long_arrived = ends + STALE_S < self._as_of and not record.running_currently
        if has_long_arrived or starts > self._horizon(timetable):
            return None
        taken = {*timetable.trains, *only_named(self._record.source, [record.train_number]).trains}
        dated = f"{record.train_number}_{record.departure_date or starts}"
        return train_of(
            record, dated if record.train_number in taken else record.train_number, timetable.network
        )

    def _horizon(self, timetable: Timetable) -> float:
        """Held trains run on after the timetable's last, and may meet whatever runs then."""
        reopenings = (closure.end.timestamp() + STALE_S for closure in self._record.state.facts.closures)
        return max([timetable.span[1], *reopenings])

    def _shortened(self, live: LiveTrain, timetable: Timetable) -> TrainDocument | None:
        """The rest of a train that is partly cancelled. One with orders keeps its id, and so its orders."""
        train = live.train.id
        done = train.endswith(_CUT_SHORT) or train + _CUT_SHORT in timetable.trains
        if done or not live.cancelled_events or train in self._ordered:
            return None
        record = live.record
        if record.cancelled or record.deleted:
            # It has run as far as its last actual time, and goes no further than the next location.
            last = max(
                (row["scheduled_s"] for event, row in live.rows.items() if event <= live.next_event | 1),
                default=0,
            )
            rows = [row for row in record.time_table_rows if live.next_event and row["scheduled_s"] <= last]
            record = record.model_copy(update={"cancelled": False, "deleted": False, "time_table_rows": rows})
        return train_of(record, train + _CUT_SHORT, timetable.network)

    def _add_extra_trains(self, documents: Sequence[TrainDocument]) -> bool:
        record = self._record
        distinct = list({it.id: in_zone(it, record.source.zone) for it in documents}.values())
        room = max(0, _MOST_EXTRA_TRAINS - len(record.state.facts.extra_trains))
        self.skipped += [
            f"train {it.id}: the incident has no room for more extra trains." for it in distinct[room:]
        ]
        wanted = distinct[:room]
        while wanted:
            try:
                self.extra += [it.id for it in facts.add_extra_trains(record, wanted)]
                return True
            except InputError as error:
                bad = {fault.train: fault.message for fault in error.faults if fault.train}
                self.skipped += list(bad.values()) or [str(error)]
                sound = [it for it in wanted if it.id not in bad]
                wanted = sound if len(sound) < len(wanted) else []
        return False

    def _take(self, live: LiveTrain, timetable: Timetable) -> None:
        record, train = self._record, live.train
        known = record.state.sightings.get(train.id)
        if known is not None and known.version is not None and live.record.version < known.version:
            return
        is_gone = train.id + _CUT_SHORT in timetable.trains or (
            live.next_event == 0 and len(live.cancelled_events) == len(live.rows)
        )
        position = None if is_gone else live.position(timetable)
        self._decide(live, is_gone)
        if position is not None:
            sighting = sighting_of(timetable, self._in_force, Report(0, position), self._as_of)
        elif is_gone or (live.next_event == 0 and self._as_of < train.planned.times[0] + _UNTRACKED_S):
            sighting = not_set_out(train, self._as_of)
        else:
            if known is not None and known.version is not None:
                del record.state.sightings[train.id]
            return
        waiting = live.unknown_delay_event
        at = None if waiting is None or is_gone else train.planned.route[call_of(waiting)]
        if is_gone:
            record.state.sightings.pop(train.id, None)
        sighting = sighting.model_copy(update={"version": live.record.version, "unknown_delay_at": at})
        self.moved += keep(record, sighting, train.id) and position is not None
        self._estimate(live, is_gone)

    def _decide(self, live: LiveTrain, is_gone: bool) -> None:
        train, id_ = live.train, f"{FROM_FEED}decision-{live.train.id}"
        was_known = self._decisions.pop(id_, None) is not None
        if is_gone:
            # The feed knows better than any decision about a train that does not run.
            self._decisions = {key: it for key, it in self._decisions.items() if it.train != train.id}
            self._decisions[id_] = DecisionFact(id=id_, code="cancel", train=train.id, note=FEED_NOTE)
        elif live.cancelled_events and train.id in self._ordered and train.kind == "freight":
            last = call_of(max(live.cancelled_events[0] - 1, live.next_event | 1) | 1)
            if last < len(train.planned.route) - 1:
                yard = train.planned.route[last]
                self._decisions[id_] = DecisionFact(
                    id=id_, code="divert", train=train.id, yard=yard, note=FEED_NOTE
                )
        if id_ in self._decisions and not was_known:
            self.cancelled.append(train.id)

    def _estimate(self, live: LiveTrain, is_gone: bool) -> None:
        """A train with orders is late because of them, and the feed's estimate would only hold it there."""
        train = live.train.id
        estimates = () if is_gone or train in self._ordered else live.estimates()
        self._estimates[train] = [
            EstimateFact(**dict(it), id=f"{FROM_FEED}{train}-at-{it.location}") for it in estimates
        ]
