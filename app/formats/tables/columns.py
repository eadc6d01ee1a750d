"""The titles that people give our columns: in English, Swedish, Norwegian, Finnish and German."""

import re
import unicodedata
from functools import lru_cache
from typing import get_args

from app.formats.common.values import folded
from app.formats.options import Column

# The header of the tables that Yardhold writes. Later columns are added after these.
WRITTEN = (
    "train", "kind", "location", "arrival", "departure", "track", "segment_track", "min_run_s", "min_dwell_s",
    "stops", "length_m", "weight", "brake_s", "start_s", "location_name", "location_kind", "timezone",
)  # fmt: skip
WEEKDAY_COLUMNS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_ALIASES = {
    "train": """tripid trainid trainnumber trainno trainnr trainnum headcode tåg tågnummer tågnr tågid tog
        tognummer tognr juna junanumero junannumero junanro zug zugnummer zugnr""",
    "kind": """traintype trainkind category traincategory tågslag tågtyp tågsort tågkategori togslag togtype
        togkategori junalaji junatyyppi junakategoria zuggattung gattung zugart zugtyp zugkategorie""",
    "location": """station stopid locationid locationcode stationcode stationid place stationshortcode tiploc
        timingpoint trafikplats driftplats plats signatur platssignatur trafikplatssignatur stasjon sted
        stasjonskode liikennepaikka asema paikka betriebsstelle bahnhof bst ort ril100 ds100""",
    "arrival": """arr arrivaltime arrtime arrive arrives ankomst ankomsttid ankomstid ank anktid ankommer
        saapuu saapuminen saapumisaika tulo tuloaika ankunft ankunftszeit an""",
    "departure": """dep departuretime deptime depart departs avgång avgångstid avg avgtid avgår avgangstid
        afgang lähtee lähtö lähtöaika abfahrt abfahrtszeit abfahrtzeit abf ab""",
    "pass": """passing passes passtime passingtime passage passagetid passerar genomfart passering
        passeringstid passerer ohitus ohitusaika ohittaa durchfahrt durchfahrtszeit durchfahrzeit""",
    "event": "eventtype arrdep ankavg anab händelse hendelse tapahtuma ereignis",
    "time": "tid tidpunkt klockslag klokkeslett aika kellonaika aikataulunmukainenaika zeit uhrzeit",
    "date": """day dayoffset dayno daynumber servicedate operatingdate operatingday trafficday datum dag
        dygn trafikdatum trafikdygn dato driftsdato päivä päivämäärä pvm betriebstag""",
    "arrival_date": """arrdate arrivalday ankomstdatum ankomstdag ankomstdato saapumispäivä tulopäivä
        ankunftsdatum ankunftstag""",
    "departure_date": """depdate departureday avgångsdatum avgångsdag avgangsdato lähtöpäivä lähtöpvm
        lähtöpäivämäärä abfahrtsdatum abfahrtstag""",
    "days": """runningdays operatingdays daysofoperation daysrun daysruns servicedays weekdays weekday
        daysofweek dayofweek runson gångdagar gångdag trafikdagar dagar veckodagar veckodag kjøredager dager
        ukedager kulkupäivät ajopäivät päivät viikonpäivät viikonpäivä verkehrstage verkehrstag tage
        wochentage wochentag vt""",
    "valid_from": "runsfrom gällerfrån gällerfrom gyldigfra voimassaalkaen gültigab gültigvon",
    "valid_to": "validuntil runsto gällertill gällertom gyldigtil voimassaasti gültigbis",
    "from": """fromstation fromlocation origin previousstation departurestation från frånstation fra
        frastasjon mistä lähtöasema lähtöpaikka von vonbetriebsstelle startstation startbahnhof
        avgångsstation""",
    "to": """tostation tolocation destination next nextstation nextlocation nextstop arrivalstation till
        tillstation nästastation til tilstasjon mihin minne määräasema määräpaikka nach bis
        nachbetriebsstelle endstation slutstation ankomststation ziel zielbahnhof""",
    "sequence": "seq stopsequence ordning ordningsnummer rekkefølge järjestys reihenfolge",
    "track": "platform trackno tracknumber commercialtrack spår spor raide gleis",
    "stops": "trainstopping uppehåll pysähtyy",
    "cancelled": "canceled inställt inställd innstilt peruttu ausfall entfällt",
    "status": "tila",
    "length_m": """length trainlength trainlengthm längd längdm tåglängd tåglängdm lengde lengdem toglengde
        toglengdem pituus pituusm junanpituus junapituus länge längem zuglänge zuglängem""",
    "needs": "requires requirements",
    "timezone": "tz tidszon tidssone aikavyöhyke zeitzone",
    "location_name": """stationname stopname stationsnamn trafikplatsnamn platsnamn stasjonsnavn asemannimi
        liikennepaikannimi bahnhofsname""",
    "tracks": """throughtracks maintracks numberoftracks trackcount antalspår huvudspår antallspor hovedspor
        raiteet raiteita pääraiteet gleise hauptgleise gleisanzahl""",
    "sidings": """siding hold loops passingloops sidetracks numberofsidings sidospår sidespor sivuraiteet
        sivuraiteita sivuraide nebengleise überholgleise überholungsgleise""",
    "siding_length_m": """sidinglength sidinglengths sidinglengthsm looplength looplengthm usablelength
        usablelengthm tracklength tracklengthm spårlängd sidospårslängd sporlengde hyötypituus nutzlänge""",
    "segment_tracks": "linetracks",
    "headway_s": "headway zugfolgezeit",
    "monday": "mon mo mån man ma",
    "tuesday": "tue tu tis tir ti di",
    "wednesday": "wed we ons ke mi",
    "thursday": "thu th tor do",
    "friday": "fri fr fre pe",
    "saturday": "sat sa lör lør la",
    "sunday": "sun su sön søn so",
}
OWN_TITLES = {folded(column): column for column in (*get_args(Column), *WEEKDAY_COLUMNS)}
_USUAL = {
    folded(alias): column for column, aliases in _ALIASES.items() for alias in aliases.split()
} | OWN_TITLES

# These say nothing that changes a column's meaning, as "actual" or "UTC" would.
_HINTS = re.compile(
    r"[(\[]?\b(hh?|tt)[:.]?mm([:.]?ss)?\b[)\]]?|[(\[](local( time)?|24 ?h|y+-m+-d+)[)\]]"
    r"|^(planned|scheduled|sched|booked|plan|planerad|planlagt|suunniteltu|geplante|soll)[\W_]*"
    r"|[\W_]+(planned|scheduled|plan|soll)\W*$"
)


def _unaccented(text: str) -> str:
    return unicodedata.normalize("NFD", text.replace("ø", "o")).encode("ascii", "ignore").decode()


_WITHOUT_ACCENTS = {
    plain: column
    for alias, column in _USUAL.items()
    for plain in (_unaccented(alias), alias.translate({228: "ae", 246: "oe", 252: "ue"}))
    # "Tag" is German for day, and the header settles whether it stands for "Tåg".
    if plain != "tag"
}


@lru_cache(maxsize=1024)
def column_of(title: str) -> str | None:
    """Our column that a title usually means. One in two languages, `Ankomst / Arrival`, must agree."""
    title = title[:200].casefold()
    # Flattened JSON has titles such as timeTableRows.scheduledTime.
    for form in (folded(title), folded(_HINTS.sub("", title.removeprefix("timetablerows")).strip())):
        if column := _USUAL.get(form) or _WITHOUT_ACCENTS.get(form):
            return column
    parts = {_USUAL.get(folded(part)) for part in re.split(r"[/|(\n]", title) if folded(part)}
    return parts.pop() if len(parts) == 1 else None
