"""One place, track or word that is written in two ways. As two, it would invent a railway."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import combinations, pairwise

from app.formats.common.values import spelling, track_spelling
from app.formats.draft import DraftTrain, ImportDraft
from app.railway.network import Place

# Shorter names are codes, which differ by one letter as a rule.
_SHORTEST_NAME = 5
# The search for misspellings compares the neighbours of a location with each other.
_MOST_NEIGHBOURS = 30
_NO_TRACK = re.compile(
    r"\W+|0+|tb[acd]|n\.? ?n\.?|unknown|any|okänt|ukjent|unbekannt|offen|ei tiedossa|yes|no|nej|nei|nein|ei"
)
_NAME_ENDING = re.compile(r" ?(\*+|\(.*\))| (c|station|stn|hbf|bf|asema)\.?")
_TWO_TRACKS = re.compile(r"\d\d?[a-z]?( ?([/,;+&]|or|eller|el\.|tai|oder) ?\d\d?[a-z]?)+|\d ?[-\u2013] ?\d")

Neighbours = Mapping[str, set[str]]


def unify_spellings(draft: ImportDraft) -> None:
    _unify_locations(draft)
    _unify_tracks(draft)


def _unify_locations(draft: ImportDraft) -> None:
    uses: Counter[str] = Counter()
    neighbours: dict[str, set[str]] = defaultdict(set)
    # Those that a network or a file's own list names are as the user wants them.
    fixed = {id_ for ends in draft.segments for id_ in ends} | {
        id_ for id_ in draft.exact if isinstance(id_, str)
    }
    routes = Counter((tuple([c.location for c in t.calls]), _lists_locations(t)) for t in draft.trains)
    for (route, listed), count in routes.items():
        uses.update(dict.fromkeys(route, count))
        fixed.update(route if listed else ())
        for here, there in pairwise(route):
            if here != there:
                neighbours[here].add(there)
                neighbours[there].add(here)
    renamed: dict[str, str] = {}
    for group in _alike(uses, neighbours, draft):
        best = max(
            group,
            key=lambda id_: (id_ in fixed, id_ in draft.locations, id_ == _decoded_again(id_), uses[id_]),
        )
        for other in group:
            if other == best or not uses[other]:
                continue
            # Short codes may differ by case alone, and one train that passes both shows that they do.
            is_code = len(other) < 3 and any(best in route and other in route for route, _ in routes)
            if other in fixed or is_code:
                _warn_of_likeness(best, other, draft)
            else:
                renamed[other] = best
                message = f"{other!r} was taken to be {best!r}. If they are two places, name them apart."
                draft.warn_capped("location_respelt", message, location=best)
    _rename(renamed, draft)
    for one, other in _misspelt(neighbours, routes, renamed, fixed):
        _warn_of_likeness(one, other, draft)


def _lists_locations(train: DraftTrain) -> bool:
    return train.origin.lists_locations or train.origin.written_by_us


def _alike(uses: Counter[str], neighbours: Neighbours, draft: ImportDraft) -> Iterator[list[str]]:
    """Names that differ in case, spaces or hyphens; in accents, beside one place; or as code and name."""
    keys = {id_: spelling(_decoded_again(id_)) for id_ in (*uses, *draft.locations)}
    named = defaultdict(list)
    for location in draft.locations.values():
        if location.name and spelling(location.name) != keys[location.id]:
            named[spelling(location.name)].append(location.id)
    plain: dict[str, list[str]] = defaultdict(list)
    for id_ in uses:
        if len(named.get(keys[id_], ())) == 1 and id_ not in draft.locations:
            keys[id_] = keys[named[keys[id_]][0]]
        elif len(id_) >= _SHORTEST_NAME - (not id_.isupper()):
            earlier = plain[_unaccented(keys[id_])]
            others = [other for other in earlier[:_MOST_NEIGHBOURS] if other.isascii() != id_.isascii()]
            if beside := [other for other in others if _side_by_side(id_, other, neighbours)]:
                keys[id_] = keys[beside[0]]
            elif others:
                _warn_of_likeness(others[0], id_, draft)
            earlier.append(id_)
    groups = defaultdict(list)
    for id_, key in keys.items():
        groups[key].append(id_)
    return (group for group in groups.values() if len(group) > 1)


def _side_by_side(one: str, other: str, neighbours: Neighbours) -> bool:
    """Whether they share a neighbour, and no train runs from one to the other."""
    return other not in neighbours[one] and not neighbours[one].isdisjoint(neighbours[other])


def _decoded_again(name: str) -> str:
    """Rows that are pasted from UTF-8 into a Windows code page have two odd letters for each accent."""
    try:
        return name.encode("cp1252").decode()
    except UnicodeError:
        return name


def _unaccented(key: str) -> str:
    """Malmö, Malmo and Malmoe."""
    letters = unicodedata.normalize("NFD", key.replace("ø", "o").replace("æ", "a"))
    return re.sub("(?<=[aou])e|(?<=a)a", "", "".join(c for c in letters if not unicodedata.combining(c)))


def _rename(renamed: Mapping[str, str], draft: ImportDraft) -> None:
    for train in draft.trains if renamed else ():
        for call in train.calls:
            call.location = renamed.get(call.location, call.location)
    for old, new in renamed.items():
        if (location := draft.locations.pop(old, None)) is not None:
            known = draft.locations.get(new)
            draft.describe(location.model_copy(update={"id": new}))
            if known is not None:
                draft.describe(known)


def _misspelt(
    neighbours: Neighbours,
    routes: Iterable[tuple[tuple[str, ...], bool]],
    renamed: Mapping[str, str],
    fixed: set[str],
) -> Iterator[tuple[str, str]]:
    """Names that are a slip of the pen apart, and stand in for each other beside one location."""
    pairs = {
        pair: None
        for around in neighbours.values()
        if len(around) <= _MOST_NEIGHBOURS
        for pair in combinations(
            sorted(id_ for id_ in around if len(id_) >= _SHORTEST_NAME and id_ not in renamed), 2
        )
        if not fixed.issuperset(pair)
    }
    for one, other in pairs:
        if _is_slip(one, other) and not any(one in route and other in route for route, _ in routes):
            yield one, other


def _is_slip(one: str, other: str) -> bool:
    """Halsberg for Hallsberg, or Hallsberg C. But Yard 1 and Yard 2 are two, as are Ulm Ost and Ulm West."""
    short, long = sorted((one.casefold(), other.casefold()), key=len)
    if re.findall(r"\d+", short) != re.findall(r"\d+", long) or spelling(short) == spelling(long):
        return False
    if long.startswith(short) and _NAME_ENDING.fullmatch(long, len(short)):
        return True
    changed = sum(
        max(b - a, d - c)
        for tag, a, b, c, d in SequenceMatcher(None, short, long).get_opcodes()
        if tag != "equal"
    )
    ends_apart = short.split()[:-1] == long.split()[:-1] and len(short.split()[-1]) < 3
    return not ends_apart and (changed == 1 or (changed == 2 and sorted(short) == sorted(long)))


def _warn_of_likeness(one: str, other: str, draft: ImportDraft) -> None:
    message = f"{one!r} and {other!r} were taken to be two places. If they are one, write it in one way."
    draft.warn_capped("locations_alike", message, location=one)


def _unify_tracks(draft: ImportDraft) -> None:
    """Of locations, and of the segments into them."""
    named: dict[str | frozenset[str], Counter[str]] = defaultdict(Counter)
    # A data feed names its tracks by the railway's own register.
    trains = [t for t in draft.trains if not (t.origin.written_by_us or t.origin.omits_no_points)]
    for train in trains:
        previous = ""
        for call in train.calls:
            if call.track:
                named[call.location][call.track] += 1
            if call.segment_track:
                named[frozenset((previous, call.location))][call.segment_track] += 1
            previous = call.location
    renamed = {place: new for place, tracks in named.items() if (new := _track_names(place, tracks, draft))}
    for train in trains if renamed else ():
        previous = ""
        for call in train.calls:
            call.track = renamed.get(call.location, {}).get(call.track, call.track)
            on_segment = renamed.get(frozenset((previous, call.location)), {})
            call.segment_track, previous = (
                on_segment.get(call.segment_track, call.segment_track),
                call.location,
            )


def _track_names(
    place: str | frozenset[str], uses: Counter[str], draft: ImportDraft
) -> dict[str | None, str | None]:
    """The new name of each track that needs one; None for what names no one track."""
    given = draft.locations.get(place) if isinstance(place, str) else draft.segments.get(place)
    listed = [track.id for track in given.tracks] if given else []
    where = repr(place) if isinstance(place, str) else "the segment " + "-".join(sorted(place))
    best: dict[str, str] = {}
    for track in (*listed, *sorted(uses, key=lambda track: (len(track), -uses[track]))):
        best.setdefault(_track_key(track), track)
    renamed: dict[str | None, str | None] = {}
    for track in uses:
        if track in listed:
            continue
        if _names_no_track(track):
            renamed[track] = None
            draft.warn_capped(
                "track_ignored", f"At {where}, {track!r} names no one track, and was left open."
            )
        elif (same := best[_track_key(track)]) != track:
            renamed[track] = same
            draft.warn_capped("track_respelt", f"At {where}, track {track!r} was taken to be track {same!r}.")
    return renamed


_track_key = lru_cache(4096)(track_spelling)


@lru_cache(maxsize=4096)
def _names_no_track(track: str) -> bool:
    return bool(_NO_TRACK.fullmatch(track.casefold()) or _TWO_TRACKS.fullmatch(track.casefold()))


def unify_needs(draft: ImportDraft, places: Iterable[Place]) -> None:
    """A train that needs `Electric` may use a track that offers `electric`."""
    offered = {word: None for place in places for track in place.tracks for word in track.offers or ()}
    by_spelling = {spelling(word): word for word in offered}
    for train in draft.trains if offered else ():
        if needs := train.details.get("needs"):
            words = (word if word in offered else by_spelling.get(spelling(word), word) for word in needs)
            train.details = train.details | {"needs": tuple(dict.fromkeys(words))}
