import pytest

from app.formats.common import values


@pytest.mark.parametrize(
    "text", ["450", "450 s", "0:07:30", "00:07:30.0", "7,5 min", "7 min 30 s", "PT7M30S", "0 days 00:07:30"]
)
def test_a_duration_in_any_usual_form(text):
    assert values.seconds(text) == 450


def test_a_spreadsheets_time_is_a_duration_but_no_name_or_number():
    cell = values.TimeNumber(repr(450 / 86400))

    assert values.seconds(cell) == 450
    for read in (values.name, values.metres, values.words):
        with pytest.raises(ValueError, match="holds a date or a time"):
            read(cell)


@pytest.mark.parametrize(("text", "words"), [("7:30", "minutes or hours"), ("0.0052", "less than a second")])
def test_a_duration_in_doubt_is_refused(text, words):
    with pytest.raises(ValueError, match=words):
        values.seconds(text)


@pytest.mark.parametrize(
    ("kind", "texts"),
    [
        ("freight", "Express freight|Godståg|Tavarajuna|Godstog|Nahgüterzug|Regional goods|FreightTrain|Gt"),
        ("passenger", "Express|Persontåg|Resandetåg|Lähijuna|Reisezug|S-Bahn|Light engine|Night passenger"),
        (None, "Non-freight|Passenger and freight|Freight light engine|Express coal|XF"),
    ],
)
def test_kinds_of_train(kind, texts):
    assert {text: values.train_kind(text) for text in texts.split("|")} == dict.fromkeys(
        texts.split("|"), kind
    )


@pytest.mark.parametrize(
    "text", ["electric dangerous_goods", "electric, dangerous goods", '["electric", "dangerous_goods"]']
)
def test_lists_of_words(text):
    assert values.words(text) == ("electric", "dangerous_goods")


@pytest.mark.parametrize("listed", [(), ("electric",), ("a", "b"), ("a b",), ("a,b", "no"), ("-",), ("[]",)])
def test_any_list_of_words_is_written_so_that_it_reads_back(listed):
    assert values.words(values.words_text(listed)) == listed


def test_spellings_differ_only_where_names_do():
    same = ["St. Anna C", "ST ANNA C", "st-anna  c.", "St.AnnaC"]
    apart = ["K1-12", "K11-2", "HA", "HÄ", "A+", "A-", "A"]

    assert len(set(map(values.spelling, same))) == 1
    assert len(set(map(values.spelling, apart))) == len(apart)
    assert {values.track_spelling(text) for text in ("2a", "02A", "Gleis 2 a", "(2a)")} == {"2a"}
