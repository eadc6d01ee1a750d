"""One timetable in each form that railway people write it in."""

import pytest

from tests.support.importing import codes, fault, faults, imported, of_code, route, table, times, workbook

CLEAN = table(
    *("501,freight,Ask,,23:40", "501,freight,Bro,23:55,00:04", "501,freight,Dal,00:20,"),
    *("12,passenger,Dal,,07:00", "12,passenger,Bro,07:09,07:10", "12,passenger,Ask,07:21,"),
)


def lines(text):
    return text.replace(" | ", "\n")


FORMS = {
    "Swedish": CLEAN.replace("train,kind,location,arrival,departure", "Tåg,Tågtyp,Driftplats,Ank.,Avg."),
    "Swedish without accents": CLEAN.replace(
        "train,kind,location,arrival,departure", "Tag,Typ,Plats,Ankomst,Avgang"
    ),
    "Norwegian": CLEAN.replace(
        "train,kind,location,arrival,departure", "Tognr,Togslag,Stasjon,Ankomst,Avgang"
    )
    .replace("freight", "Godstog")
    .replace("passenger", "Persontog"),
    "Finnish": CLEAN.replace("train,kind,location,arrival,departure", "Juna,Laji,Asema,Tuloaika,Lähtöaika"),
    "German": CLEAN.replace("train,kind,location,arrival,departure", "Zug-Nr.,Zugart,Bahnhof,an,ab"),
    "two languages and hints": CLEAN.replace(
        "arrival,departure", "Ankomst / Arrival,Planned departure (hh:mm)"
    ),
    "the number on the first row": "train,kind,location,arrival,departure | 501,freight,Ask,,23:40 | "
    ",,Bro,23:55,00:04 | ,,Dal,00:20, | 12,passenger,Dal,,07:00 | -,,Bro,07:09,07:10 | -,,Ask,07:21,",
    "the number on a row of its own": "train,kind,location,arrival,departure | 501,freight | ,,Ask,,23:40 | "
    ",,Bro,23:55, | ,,,,00:04 | Page 2 | ,,Dal,00:20, | "
    "12 | ,passenger,Dal,,07:00 | ,,Bro,07:09,07:10 | ,,Ask,07:21,",
    "ditto marks": CLEAN.replace("501,freight,Bro", '"""",-"-,Bro').replace(
        "12,passenger,Ask", "\u3003,do.,Ask"
    ),
    "day marks": CLEAN.replace("00:04", "00:04 (+1)").replace("00:20", "+1 00:20"),
    "raised and spelt day marks": CLEAN.replace("00:04", "00:04\u207a\xb9").replace(
        "00:20", "1 days 00:20:00"
    ),
    "days of the week": CLEAN.replace("23:40", "Mon 23:40").replace("00:20", "tis 00:20"),
    "marks for no time": CLEAN.replace("Ask,,", "Ask,--:--,").replace("00:20,", "00:20,__.__"),
    "a date for no date": CLEAN.replace(",07:", ",1899-12-30 07:"),
    "o'clock": CLEAN.replace("07:00", "kl. 07.00").replace("07:21", "7:21 Uhr"),
    "days counted from 0": "train,kind,location,arrival,departure,day | 501,freight,Ask,,23:40, | "
    "501,freight,Bro,23:55,00:04, | 501,freight,Dal,00:20,,1 | 12,passenger,Dal,,07:00, | "
    "12,passenger,Bro,07:09,07:10, | 12,passenger,Ask,07:21,,",
    "days counted from 1": "train,kind,location,arrival,departure,day | 501,freight,Ask,,23:40,1 | "
    "501,freight,Bro,23:55,00:04,2 | 501,freight,Dal,00:20,,2 | 12,passenger,Dal,,07:00,1 | "
    "12,passenger,Bro,07:09,07:10,1 | 12,passenger,Ask,07:21,,1",
    "a date for each time": "train,kind,location,Arrival date,arrival,Departure date,departure | "
    "501,freight,Ask,,,1.3.2027,23:40 | 501,freight,Bro,1.3.2027,23:55,2.3.2027,00:04 | "
    "501,freight,Dal,2.3.2027,00:20,, | 12,passenger,Dal,,,1.3.2027,07:00 | "
    "12,passenger,Bro,1.3.2027,07:09,1.3.2027,07:10 | 12,passenger,Ask,1.3.2027,07:21,,",
    "sorted by station": table(*sorted(CLEAN.splitlines()[1:], key=lambda row: row.split(",")[2])),
    "one row a section": "Tåg,Tågslag,Från,Till,Avgång,Ankomst | 501,gods,Ask,Bro,23:40,23:55 | "
    "501,gods,Bro,Dal,00:04,00:20 | 12,person,Dal,Bro,07:00,07:09 | ,,Bro,Ask,07:10,07:21",
    "sections by their next station": "train,kind,station,dep,next station,arr,date | "
    "501,F,Ask,23:40,Bro,23:55,2027-03-01 | 501,F,Bro,00:04,Dal,00:20,2027-03-02 | "
    "12,P,Dal,07:00,Bro,07:09,2027-03-01 | 12,P,Bro,07:10,Ask,07:21,2027-03-01",
    "a destination on every row": CLEAN.replace("departure", "departure,To").replace("23:40", "23:40,Dal"),
    "one time a row": "train,kind,location,time | 501,F,Ask,23:40 | 501,F,Bro,23:55 | 501,F,Bro,00:04 | "
    "501,F,Dal,00:20 | 12,P,Dal,07:00 | 12,P,Bro,07:09 | 12,P,Bro,07:10 | 12,P,Ask,07:21",
    "a grid": "Line 7, week 9 | km,Train,,501,12 | ,Kind,,freight,passenger | 0,Ask,dep,23:40,07:21 | "
    "9,Bro,arr,23:55,07:10 | ,,dep,00:04,07:09 | 20,Dal,arr,00:20,07:00",
    "a grid for each direction": "Zug;501 | Gattung;Güterzug | Ask ab;23.40 | Bro an;23.55 | Bro ab;0.04 | "
    "Dal an;0.20 |  | Zug;12 | Gattung;RB | Dal ab;7.00 | Bro an;7.09 | Bro ab;7.10 | Ask an;7.21",
    "a grid with two columns a train": "Station,501,,12, | ,freight,,passenger, | ,arr,dep,arr,dep | "
    "Ask,,2340,0721, | Bro,2355,0004,0709,0710 | Dal,0020,,,0700",
    "a grid with two times a cell": ",501,12 | Ask,23:40,07:21 | Bro,23:55-00:04,07:09/07:10 | "
    "Dal,00:20,07:00 | Kind,freight,passenger",
    "a grid on its side": "Train,Kind,Ask,Bro arr,Bro dep,Dal,Remarks | "
    "501,freight,23:40,23:55,00:04,00:20,heavy | "
    "12,passenger,07:21,07:09,07:10,07:00,",
    "a grid with trains on both sides": "501,Station,12 | freight,Kind,passenger | 23:40,Ask,07:21 | "
    "23:55,Bro,07:10 | 00:04,Bro,07:09 | 00:20,Dal,07:00",
    "the same in bare numbers": "501,Station,12 | freight,Kind,passenger | 2340,Ask,721 | 2355,Bro,710 | "
    "4,Bro,709 | 20,Dal,700",
    "a grid with arr and dep in its titles": "Train,501 arr,501 dep,12 arr,12 dep | Kind,F,,P, | "
    "Ask,,23:40,07:21, | Bro,23:55,00:04,07:09,07:10 | Dal,00:20,,,07:00",
    "a header of two rows": CLEAN.replace("arrival,departure", "Time,\n,,,Arr,Dep"),
    "a word for ditto": CLEAN.replace("501,freight,Dal", "do,freight,Dal"),
    "a train over two grids": "Train,501,12 | Kind,F,P | Ask,23:40,07:21 | Bro,23:55,07:10 | "
    "Train,501,12 | Bro,00:04,07:09 | Dal,00:20,07:00",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_trains(form):
    assert imported(lines(FORMS[form])).timetable.trains == imported(CLEAN).timetable.trains


@pytest.mark.parametrize(
    ("cells", "more"),
    [
        (",(06:07)", ""),
        ("[06:07],[06:07]", ""),
        ("pass,06:07", ""),
        (",06/07", ""),
        (",,06:07", "Durchfahrt"),
        (",06:07,x", "pass"),
    ],
)
def test_passing_times(cells, more):
    result = imported(table("1,F,A,,06:00", f"1,F,S,{cells}", "1,F,B,06:30,", more=more))

    assert times(result, "1") == "06:00 06:07 06:07 06:30"
    assert (result.timetable.trains["1"].stops[1], codes(result)) == (False, [])


def test_a_lone_station_within_a_train_is_a_passing_point():
    assert route(imported(table("1,F,A,,06:00", ",,S", ",,B,06:30,", ",,Draft")), "1") == "A S B"


@pytest.mark.parametrize(
    "rows",
    [
        ["1,F,A,,06:00", "1,F,B,06:30,", ",P,C,,07:00", "2,P,D,07:30,"],
        [
            "1,F,A,,06:00",
            "2,F,A,,06:05",
            "1,F,S,06:10,06:11",
            ",F,S,06:15,06:16",
            "1,F,B,06:30,",
            "2,F,B,06:35,",
        ],
    ],
    ids=["a train that sets out", "trains in mixed order"],
)
def test_a_missing_number_is_not_guessed_where_the_row_above_is_another_train(rows):
    assert [each.code for each in faults(table(*rows)) if each.column == "train"] == ["missing_value"]


def test_a_grid_with_tracks_running_days_and_trains_that_run_through():
    rows = [
        ["Station", None, 31, 33, 35],
        [None, None, "Mo-Fr", "Sa", "daily"],
        ["Length", None, 600, 610, 620],
        ["Zug", "dep", *((hour / 24, "hh:mm") for hour in (6, 7, 8))],
        ["Bro", "dep", "06:10", "07:10", "|"],
        [None, "track", 2, 2],
        ["Dal", "arr", "06:20", "07:20", "08:20"],
        ["End", "arr", "06:30", "07:30", "|"],
    ]

    result = imported(workbook({"Godståg": rows}))

    trains = result.timetable.trains
    assert {id_: (route(result, id_), t.kind, t.length_m) for id_, t in trains.items()} == {
        "31": ("Zug Bro Dal End", "freight", 600),
        "35": ("Zug Bro Dal", "freight", 620),
    }
    assert trains["31"].planned.tracks[1] == "2"


def test_a_grid_without_kinds_takes_them_from_the_numbers_or_asks():
    grid = "Station,Gt 501,IC 12\nAsk,06:00,07:00\nDal,06:20,07:10\n"

    result = imported(grid)

    assert [train.kind for train in result.timetable.trains.values()] == ["freight", "passenger"]
    assert of_code(result.assumptions, "kind_assumed")[0].trains == ("Gt 501", "IC 12")
    assert "this is a grid" in fault(grid.replace("Gt ", "")).message


@pytest.mark.parametrize(
    "grid", ["Station,Early,Late\nA,06:00,17:00\nB,06:30,17:20", "Station,41\nA,1600\nB,1630"]
)
def test_a_grid_is_never_taken_for_a_list_of_stations(grid):
    assert "this is a grid" in fault(CLEAN, grid).message


def test_a_number_that_changes_on_the_way_is_warned_of():
    rows = ("4711,F,A,,06:00", "4711,F,S,06:10,06:11", "4171,F,T,06:20,06:21", "4171,F,B,06:30,")

    assert codes(imported(table(*rows))) == ["train_number_changes"]


def test_a_faulty_cell_of_a_grid_is_named():
    found = fault(lines(FORMS["a grid"]).replace("23:55", "23:75"))

    assert (found.code, found.row, found.train) == ("bad_time", 5, "501")


def test_a_list_with_unknown_titles_is_no_grid():
    text = "train,kind,Van,Vertrek,Naar,Aankomst\n1,F,A,06:00,B,06:30\n2,F,B,07:00,A,07:30\n"

    assert fault(text).code == "missing_column"


def with_days(*days):
    rows = (f"{n},F,{call},{text}" for n, text in enumerate(days) for call in (f"A,,0{n}:30", f"B,0{n}:50,"))
    return table(*rows, more="Running days").replace(",", ";").replace("/", ",")


def weekdays(result, number="0"):
    return "".join(
        times(result, id_, "%u")[0] for id_ in result.timetable.trains if id_.split("_")[0] == number
    )


@pytest.mark.parametrize(
    ("days", "texts"),
    [
        (
            "12345",
            "Mon-Fri|Mo\u2013Fr|M-F|ma-pe|Monday to Friday|1111100|12345|1-5|MTWTF--|SX|vardagar|ej L/S",
        ),
        ("135", "Mo/Mi/Fr|M O F|MWF|1.3.5..|1/3/5|mån/ons och fre"),
        ("167", "Sa-Mo|L-M|la/su/ma|1000011"),
        ("1234567", "daily|täglich|dagl.|1-7|"),
        ("123457", "täglich außer Sa|daily except Saturday"),
        ("245", "ti to fr"),
        ("67", "11|weekends"),
        ("12345", "W(Sa)"),
    ],
)
def test_running_days(days, texts):
    found = {text: weekdays(imported(with_days(text), days=7)) for text in texts.split("|")}

    assert found == dict.fromkeys(found, days)


def test_the_column_settles_which_language_a_day_is_in():
    assert weekdays(imported(with_days("SO", "MWFO"), days=7)) == "6"
    assert weekdays(imported(with_days("SO", "DI-DO"), days=7)) == "7"
    assert all("another language" in fault(with_days(text)).message for text in ("SO", "W", "S", "TO"))
    assert weekdays(imported(with_days("SO"), days=7, mapping={"values": {"days": {"SO": "Sat"}}})) == "6"
    assert fault(with_days("Mo-Fr not holidays")).code == "unknown_value"


def test_a_column_for_each_day_and_a_period():
    rows = ("1,F,A,,06:00,x,,x,x,x,,,2027-03-02,2027-03-04", "1,F,B,06:30,")

    result = imported(table(*rows, more="Mon,Tue,Wed,Thu,Fri,Sat,Sun,Valid from,Valid to"), days=7)

    assert weekdays(result, "1") == "34"


def test_running_days_may_change_along_the_way():
    night = ("1,F,A,,23:40,Mon", "1,F,B,00:10,,Tue")
    shorter = ("2,F,A,,06:00,daily", "2,F,B,06:30,06:32,", "2,F,C,06:50,,Tue")

    result = imported(table(*night, *shorter, more="days"), days=2)

    assert {id_: route(result, id_) for id_ in result.timetable.trains} == {
        "1": "A B",
        "2_2027-03-01": "A B",
        "2_2027-03-02": "A B C",
    }
    assert "overnight_trains_left_out" in codes(
        imported(table(*night, *shorter, more="days"), date="2027-03-02")
    )


@pytest.mark.parametrize(
    ("names", "expected"),
    [(("Mon-Fri", "Saturday"), ["01 06:00"]), (("2027-03-01", "2.3.2027"), ["01 06:00", "02 07:00"])],
)
def test_a_sheet_for_each_day(names, expected):
    sheets = {
        name: [row.split(",") for row in table(f"1,F,A,,0{hour}:00", f"1,F,B,0{hour}:30,").splitlines()]
        for name, hour in zip(names, (6, 7), strict=True)
    }

    result = imported(workbook(sheets))

    assert [times(result, id_, "%d %H:%M")[:8] for id_ in result.timetable.trains] == expected


def test_a_status_says_which_trains_are_cancelled():
    rows = (
        "1,F,A,,06:00,Inställt",
        "1,F,B,06:30,,Inställt",
        "2,F,A,,07:00,Planerad",
        "2,F,B,07:30,,Planerad",
    )

    assert list(imported(table(*rows, more="Status")).timetable.trains) == ["2"]


def test_a_train_needs_all_that_its_rows_say():
    result = imported(
        table("1,F,A,,06:00,electric", '1,F,B,06:30,,"dangerous goods, electric"', more="needs")
    )

    assert result.timetable.trains["1"].needs == ("electric", "dangerous_goods")


def test_sections_under_a_title_that_is_not_known_are_not_read_as_calls():
    text = "train,kind,station,departure,towards,arrival\n1,F,A,06:00,S,06:10\n1,F,S,06:12,B,06:30\n"

    assert "If a row is a section" in fault(text).message
    assert route(imported(text, mapping={"columns": {"towards": "to"}}), "1") == "A S B"


def test_a_date_may_stand_only_beside_the_first_train_of_its_day():
    rows = ("1,F,A,,23:50,2027-03-05", "1,F,B,00:10,,2027-03-06", "2,F,A,,23:55,", "2,F,B,00:15,,")

    result = imported(table(*rows, more="date"))

    assert (times(result, "2", "%d"), codes(result)) == ("05 06", ["date_from_above"])


def test_a_grid_tells_its_numbers_from_a_title_and_from_other_figures():
    grid = "Table 7,valid 2027,edition 2\nStation,31,33\n,12345,12345\nKind,F,F\nLoad,1200,1400\n"

    result = imported(grid + "Ask,0600,0700\nDal,0620,0720\nCancelled,,x\n")

    assert (list(result.timetable.trains), times(result, "31")) == (["31"], "06:00 06:20")
    assert result.cancelled_trains == 1


def test_digitraffics_rows_as_a_table():
    header = "trainNumber,departureDate,trainType,trainCategory,"
    header += "timeTableRows.stationShortCode,type,scheduledTime\n"
    rows = (
        f"9,2027-03-01,T,Cargo,{row}:00.000Z\n"
        for row in ("A,DEPARTURE,2027-03-01T05:00", "B,ARRIVAL,2027-03-01T05:20")
    )

    assert times(imported(header + "".join(rows)), "9") == "06:00 06:20"


def test_a_table_with_no_rows_does_not_blame_the_date():
    assert (fault(table()).field, fault(with_days("Sun")).field) == ("file", "date")
