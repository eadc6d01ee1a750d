import pytest

from tests.support.importing import fault, faults, imported, of_code, route, times
from tests.support.shared import shared_file

DAYS = "%d/%H:%M"
POINTS = "".join(f'<ocp id="o{name}" code="{name}"/>' for name in "ASB")


def railml(*timetable, points=POINTS, tracks="", stock=""):
    return f"""<railml version="2.4" xmlns="https://www.railml.org/schemas/2018">
    <infrastructure><tracks>{tracks}</tracks><operationControlPoints>{points}</operationControlPoints></infrastructure>
    <rollingstock>{stock}</rollingstock><timetable><timetablePeriods>
    <timetablePeriod id="week" startDate="2027-03-01" endDate="2027-03-07">
    <holidays><holiday holidayDate="2027-03-03"/></holidays></timetablePeriod></timetablePeriods>
    {"".join(timetable)}</timetable></railml>"""


def call(point, times, attributes="", inner=""):
    return f'<ocpTT ocpRef="o{point}" {attributes}><times scope="scheduled" {times}/>{inner}</ocpTT>'


def part(id_, *calls, attributes="", period=None, inner=""):
    calls = calls or (call("A", 'departure="06:00:00"'), call("B", 'arrival="06:20:00"'))
    reference = f'<operatingPeriodRef ref="{period}"/>' if period else ""
    return (
        f'<trainPart id="{id_}" {attributes}>{inner}{reference}<ocpsTT>{"".join(calls)}</ocpsTT></trainPart>'
    )


def train(number, *stages, attributes='type="operational"'):
    references = ["".join(f'<trainPartRef ref="{id_}"/>' for id_ in stage.split()) for stage in stages]
    sequences = [
        f'<trainPartSequence sequence="{n}">{r}</trainPartSequence>' for n, r in enumerate(references, 1)
    ]
    return f'<train id="t{number}" trainNumber="{number}" {attributes}>{"".join(reversed(sequences))}</train>'


def period(id_, attributes="", inner=""):
    return f'<operatingPeriod id="{id_}" timetablePeriodRef="week" {attributes}>{inner}</operatingPeriod>'


WEEKDAYS = '<operatingDay operatingCode="1111100">{}</operatingDay>'


@pytest.mark.parametrize(
    ("attributes", "inner", "days"),
    [
        ('bitMask="0100101"', "", "02 05 07"),
        ('bitMask="0010100" startDate="2027-03-03" endDate="2027-03-05"', "", "03 05"),
        ('bitMask="0100000" dayOffset="1"', "", "03"),
        ('startDate="2027-03-06"', "", "06 07"),
        ("", WEEKDAYS.format(""), "01 02 03 04 05"),
        (
            "",
            WEEKDAYS.format('<operatingDayDeviance operatingCode="0000000" holidayOffset="-1"/>'),
            "01 03 04 05",
        ),
        ("", WEEKDAYS.format("") + '<specialService type="exclude" startDate="2027-03-02"/>', "01"),
        ("", '<specialService type="include" singleDate="2027-03-06"/>', "06"),
    ],
)
def test_operating_periods(attributes, inner, days):
    result = imported(railml(period("p", attributes, inner), part("a", period="p"), train(1, "a")), date=None)

    assert " ".join(times(result, id_, "%d")[:2] for id_ in result.timetable.trains) == days


def test_date_and_days_choose_among_the_days():
    text = railml(period("p", 'bitMask="1101111"'), part("a", period="p"), train(1, "a"))

    assert list(imported(text, date="2027-03-02", days=3).timetable.trains) == [
        "1_2027-03-02",
        "1_2027-03-04",
    ]
    assert fault(text, date="2027-03-03").field == "date"


def test_a_long_timetable_asks_for_the_date():
    found = fault(railml(part("a"), train(1, "a")).replace("2027-03-07", "2027-12-11"), date=None)

    assert (found.code, found.field) == ("missing_date", "date")


@pytest.mark.parametrize(
    ("day", "later"),
    [("Day", 'bitMask="1000000"'), ("", 'bitMask="0100000"'), ("", 'bitMask="1000000" dayOffset="1"')],
)
def test_parts_are_joined_across_midnight_in_each_of_the_three_ways(day, later):
    next_day = 'arrivalDay="1" departureDay="1"' if day else ""
    first = part("a", call("A", 'departure="23:40:00"'), call("S", 'arrival="23:55:00"'), period="p")
    calls = call("S", f'departure="00:05:00" {next_day}'), call("B", f'arrival="00:20:00" {next_day}')
    periods = period("p", 'bitMask="1000000"'), period("q", later)

    result = imported(railml(*periods, first, part("b", *calls, period="q"), train(1, "a", "b")), date=None)

    assert (route(result, "1"), times(result, "1", DAYS)) == ("A S B", "01/23:40 01/23:55 02/00:05 02/00:20")


def test_trains_of_the_day_before_that_still_run_are_warned_of():
    night = part("a", call("A", 'departure="23:40:00"'), call("B", 'arrival="00:20:00" arrivalDay="1"'))

    result = imported(railml(night, train(1, "a")), date="2027-03-02")

    assert times(result, "1", DAYS) == "02/23:40 03/00:20"
    assert of_code(result.warnings, "overnight_trains_left_out")[0].trains == ("1",)


def test_coupled_parts_are_one_train_and_commercial_trains_add_none():
    stock = """<vehicle id="v" length="25"/>
    <formation id="f"><trainOrder><vehicleRef vehicleRef="v" vehicleCount="4"/></trainOrder></formation>"""
    parts = part("a", inner='<formationTT formationRef="f"/>'), part("b", inner='<formationTT length="60"/>')
    trains = train(7, "a", attributes='type="commercial"'), train(1, "a b")

    result = imported(railml(*parts, part("lone", attributes='trainNumber="9"'), *trains, stock=stock))

    assert {id_: train.length_m for id_, train in result.timetable.trains.items()} == {"1": 160, "9": None}


@pytest.mark.parametrize(
    ("category", "mapping", "kind"),
    [
        ('trainUsage="goods"', {}, "freight"),
        ('trainUsage="goods" deadrun="true"', {}, "passenger"),
        ('trainUsage="mixed"', {}, "passenger"),
        ('name="Heavy freight"', {}, "freight"),
        ('name="Regional goods"', {}, "freight"),
        ('trainUsage="freight"', {}, "freight"),
        ("", {}, "passenger"),
        ("", {"values": {"kind": {"gz": "freight"}}}, "freight"),
    ],
)
def test_categories(category, mapping, kind):
    text = railml(
        f'<category id="c" code="GZ" {category}/>', part("a", attributes='categoryRef="c"'), train(1, "a")
    )

    result = imported(text, mapping=mapping)

    assert result.timetable.trains["1"].kind == kind
    assert bool(of_code(result.assumptions, "kind_assumed")) == (not category and not mapping)


def test_cancelled_trains_and_parts():
    first = part("a", call("A", 'departure="06:00:00"'), call("S", 'arrival="06:10:00"'))
    rest = part(
        "b",
        call("S", 'departure="06:15:00"'),
        call("B", 'arrival="06:20:00"'),
        attributes='cancellation="true"',
    )

    result = imported(
        railml(first, rest, part("c"), train(1, "a", "b"), train(2, "c", attributes='cancellation="1"'))
    )

    assert {id_: route(result, id_) for id_ in result.timetable.trains} == {"1": "A S"}
    assert (result.cancelled_trains, result.shortened_trains) == (1, 1)


def test_scheduled_times_go_before_published_and_actual_ones():
    others = '<times scope="published" departure="05:59:00"/><times scope="actual" departure="06:07:00"/>'
    calls = (
        call("B", 'arrival="06:20:00"', 'sequence="2"'),
        call("A", 'departure="06:00:00"', 'sequence="1"', others),
    )

    assert times(imported(railml(part("a", *calls), train(1, "a"))), "1") == "06:00 06:20"


LINE = """<track id="{0}" name="{0}" mainDir="{0}"><trackTopology>
<trackBegin pos="0" absPos="10000"><macroscopicNode ocpRef="oA"/></trackBegin>
<trackEnd pos="20000" absPos="30000"><macroscopicNode ocpRef="oB"/></trackEnd>
<crossSections><crossSection ocpRef="oS" pos="5000" absPos="15000"/></crossSections>
</trackTopology></track>"""
LOOP = """<track id="loop" name="3" type="secondaryTrack">
<trackTopology><trackBegin pos="0"/><trackEnd pos="740"/>
<crossSections><crossSection ocpRef="oS" pos="300"/></crossSections></trackTopology></track>"""


@pytest.mark.parametrize("apart", [False, True])
def test_infrastructure_in_the_same_file_or_another(apart):
    tracks = LINE.format("up") + LINE.format("down") + LOOP
    section = '<sectionTT><trackRef ref="down"/><runTimes minimalTime="PT7M30S"/></sectionTT>'
    stop = '<stopDescription><stopTimes minimalTime="PT30S"/></stopDescription>'
    calls = (
        call("A", 'departure="06:00:00"', inner=section),
        call("S", 'arrival="06:08:00" departure="06:12:00"', 'trackRef="loop"', stop),
        call("B", 'arrival="06:20:00"'),
    )
    timetable = part("a", *calls), train(1, "a")
    files = (
        [railml(*timetable, points=""), railml(tracks=tracks)]
        if apart
        else [railml(*timetable, tracks=tracks)]
    )

    result = imported(*files).timetable

    station = result.network.locations["S"]
    assert [(t.id, t.hold, t.length_m) for t in station.tracks] == [
        ("up", False, None),
        ("down", False, None),
        ("3", True, 740),
    ]
    assert station.km == 15
    assert [track.direction for track in result.network.between["S", "B"].tracks] == ["forward", "backward"]
    assert (result.trains["1"].planned.tracks, result.trains["1"].minimums) == (
        ("down", "3", "up"),
        (450, 30, 480),
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<railML xmlns="https://www.railml.org/schemas/3.1" version="3.1"/>', "railML 3.1"),
        ('<r:railML xmlns:r="https://www.railml.org/schemas/3.2"/>', "railML 3.2"),
        ("<html/>", "not railML"),
        (railml()[:-3], "XML is broken"),
    ],
)
def test_what_is_not_railml_2_is_refused_by_name(text, words):
    assert words in fault(text).message


def test_faults_name_the_line_and_the_attribute():
    broken = part("a", call("A", 'departure="6 am"'), "\n" + call("X", 'arrival="06:20:00"'))

    found = faults(railml(broken, "\n" + train(1, "a", "missing")))

    assert sorted((each.row, each.column) for each in found) == [(6, "departure"), (7, "ocpRef"), (8, "ref")]


def test_the_opentrack_export_has_all_its_trains():
    content = shared_file("real/railml/opentrack-zurich-2.2.railml").read_bytes()

    result = imported(content, timezone="Europe/Zurich", date="2014-04-14")

    assert len(result.timetable.trains) == 50
    assert sum(len(train.planned.route) for train in result.timetable.trains.values()) == 738
    assert times(result, "18020", "%H:%M:%S").startswith("07:08:00")
    assert result.timetable.network.locations["DUE"].name == "Dübendorf"
    assert [each.field for each in faults(content, timezone=None, date=None)] == ["date", "timezone"]


@pytest.mark.parametrize(
    ("reference", "days"),
    [
        ('<operatingPeriodRef ref="p" startDate="2027-03-04"/>', "04 05"),
        ('<operatingPeriodRef ref="p" endDate="2027-03-02"/>', "01 02"),
        ('<operatingPeriodRef ref="p" bitMask="0010000"/>', "03"),
        (
            '<operatingPeriodRef ref="p"><specialService type="exclude" startDate="2027-03-02"/>'
            "</operatingPeriodRef>",
            "01",
        ),
    ],
)
def test_a_part_may_narrow_its_period(reference, days):
    result = imported(
        railml(period("p", 'bitMask="1111100"'), part("a", inner=reference), train(1, "a")), days=7
    )

    assert " ".join(times(result, id_, "%d")[:2] for id_ in result.timetable.trains) == days


def test_a_point_falls_back_to_the_scope_that_it_has():
    published = '<times scope="published" arrival="06:10:00" departure="06:09:00"/>'
    calls = (
        call("A", 'departure="06:00:00"').replace("scheduled", "published"),
        call("S", 'arrival="06:09:30"', 'ocpType="stop"', published),
        call("B", 'arrival="06:20:00"').replace("scheduled", "calculated"),
    )

    result = imported(railml(part("a", *calls), train(1, "a")))

    assert times(result, "1", "%M:%S") == "00:00 09:30 09:30 20:00"
    assert not of_code(result.assumptions, "times_interpolated")


TRUNK = call("A", 'departure="06:00:00"'), call("S", 'arrival="06:10:00" departure="06:15:00"')


@pytest.mark.parametrize(
    ("other", "stages", "routes"),
    [
        ((*TRUNK, call("C", 'arrival="06:30:00"')), ["a b"], ["A S B", "S C"]),
        (TRUNK, ["b a"], ["A S B"]),
        ((call("C", 'departure="07:00:00"'), call("S", 'arrival="07:10:00"')), ["a", "b"], ["A S B", "C S"]),
    ],
    ids=["divides", "leaves a portion behind", "goes on from elsewhere"],
)
def test_parts_that_go_their_own_way(other, stages, routes):
    parts = part("a", *TRUNK, call("B", 'arrival="06:25:00"')), part("b", *other)

    result = imported(railml(*parts, train(1, *stages), points=POINTS + '<ocp id="oC" code="C"/>'))

    assert sorted(route(result, id_) for id_ in result.timetable.trains) == routes
    assert len(of_code(result.warnings, "train_divided")) == len(routes) - 1


def test_a_point_may_have_its_own_zone():
    points = '<ocp id="oA" code="A"/><ocp id="oB" code="B" timezone="Europe/Helsinki"/>'
    calls = call("A", 'departure="06:00:00"'), call("B", 'arrival="07:20:00"')

    assert times(imported(railml(part("a", *calls), train(1, "a"), points=points)), "1") == "06:00 06:20"


def test_a_flag_that_is_not_understood_is_refused():
    assert (
        fault(railml(part("a", attributes='cancellation="partly"'), train(1, "a"))).column == "cancellation"
    )


@pytest.mark.parametrize(("wires", "offers"), [("overhead", ("electric",)), ("none", ())])
def test_electric_engines_and_electrified_tracks(wires, offers):
    stock = """<vehicle id="v"><engine><propulsion powerType="electric"/></engine></vehicle>
    <formation id="f"><trainOrder><vehicleRef vehicleRef="v"/></trainOrder></formation>"""
    changes = f'<electrificationChanges><electrificationChange type="{wires}"/></electrificationChanges>'
    tracks = LINE.format("up") + LOOP.replace("</track>", f"<trackElements>{changes}</trackElements></track>")

    result = imported(
        railml(part("a", inner='<formationTT formationRef="f"/>'), train(1, "a"), stock=stock, tracks=tracks)
    )

    assert result.timetable.trains["1"].needs == ("electric",)
    assert [track.offers for track in result.timetable.network.locations["S"].tracks] == [None, offers]
