"""A damaged or oversized file gives a timetable or a clear refusal, and never a crash."""

import gzip
import io
import re
import tracemalloc
import zipfile
from random import Random

import pytest

from app.formats import limits
from app.formats.importer import preview
from app.formats.registry import EXPORTS
from app.railway.errors import InputError
from tests.support.doc_examples import examples
from tests.support.importing import HEADER, fault, imported, times, workbook

TRAINS, _, _, LINE = examples("tables.md")
OWN = imported(TRAINS, LINE).timetable
GOOD = {
    "table": [TRAINS, LINE],
    "grid": [
        "Station,,1,2\nKind,,F,P\nDays,,Mo-Fr,1111100\nA,dep,6.00,7.30\nS,arr,6.10,|\n,dep,6.12,\nB,arr,6.30,7.50\n"
    ],
    "sections": [
        "Tåg,Typ,Från,Till,Avg,Ank,Dag\n1,F,A,S,2350,(2358),1\n,,S,B,0005 +1,15,1\n2,P,B,A,700,720,2\n"
    ],
    "railml": examples("railml.md"),
    "digitraffic": examples("digitraffic.md"),
    "json": examples("json.md"),
    "json in parts": [*examples("json.md"), TRAINS],
    **{f"written {ending}": [export.write(OWN, {})] for ending, export in EXPORTS.items()},
}
NONSENSE = [
    *(
        b"",
        b"0",
        b"-1",
        b"1e999",
        b"9" * 30,
        b"nan",
        b"null",
        b"[]",
        b"{}",
        b"true",
        b"\0",
        b"\xff",
        b"\\ud800",
    ),
    *(
        b'"',
        b"\n",
        b"A",
        b"B",
        b"S1",
        b"x" * 300,
        b"0001-01-01",
        b"9999-12-31",
        b"99:99",
        b"23:59",
        b"\xc2\xb2",
    ),
]


def damaged(data, random):
    if data.startswith(b"PK") and random.random() < 0.8:
        return damaged_inside(data, random)
    for _ in range(random.randint(1, 3)):
        words = list(re.finditer(rb"[\w.+:-]+|[^\n]+\n", data[random.randrange(2) :])) or [re.match(b"", b"")]
        start, end = (
            random.choice(words).span()
            if random.random() < 0.8
            else sorted(random.choices(range(len(data) + 1), k=2))
        )
        swaps = [random.choice(NONSENSE), random.choice(words)[0], data[start:end] * 2, random.randbytes(1)]
        data = data[:start] + random.choices(swaps, [4, 4, 1, 1])[0] + data[end:]
    return data


def damaged_inside(data, random):
    old, packed = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    target = random.choice(
        ["xl/workbook.xml", "xl/_rels/workbook.xml.rels", *["xl/worksheets/sheet1.xml"] * 4]
    )
    with zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), random) if name == target else old.read(name))
    return packed.getvalue()


def survives(name, seed):
    """Whether the damaged files still make a timetable."""
    random = Random(f"{name} {seed}")
    files = [file.encode() if isinstance(file, str) else file for file in GOOD[name]]
    index = random.randrange(len(files))
    files[index] = damaged(files[index], random)
    try:
        result = imported(*files)
    except InputError as error:
        assert error.faults
        assert all(each.message and each.model_dump_json() for each in error.faults)
        return False
    assert preview(result).model_dump_json()
    return True


@pytest.mark.parametrize("name", GOOD)
def test_damage_at_random_gives_a_timetable_or_a_refusal(name):
    assert {survives(name, seed) for seed in range(150)} == {True, False}


def peak_mib(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1] / limits.MIB
    finally:
        tracemalloc.stop()


def zipped_sheet(sheet):
    old, packed = zipfile.ZipFile(io.BytesIO(workbook({"Trains": [["x"]]}))), io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for name in old.namelist():
            new.writestr(name, sheet if name.endswith("sheet1.xml") else old.read(name))
    return packed.getvalue()


@pytest.mark.parametrize("pack", [lambda data: gzip.compress(data, 1), zipped_sheet])
def test_what_unpacks_beyond_the_limit_is_refused_before_it_is_unpacked(monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2 * limits.MIB)
    content, found = pack(b" " * 40 * limits.MIB), []

    assert peak_mib(lambda: found.append(fault(content))) < 10
    assert "2 MiB once unpacked" in found[0].message


def test_one_far_cell_in_a_workbook_costs_no_memory():
    rows = [HEADER.split(","), ["F1", "freight", "A", None, "06:00"], ["F1", "freight", "B", "06:10"]]
    content = workbook({"Trains": rows}, lambda book: book.worksheets()[0].write("XFD1048576", "end"))

    assert times(imported(content), "F1") == "06:00 06:10"


@pytest.mark.parametrize(
    ("limit", "value", "content", "words"),
    [
        ("MAX_BYTES", 100, TRAINS, "of files"),
        ("MAX_ROWS", 5, TRAINS, "5 rows"),
        ("MAX_ROWS", 5, EXPORTS["xlsx"].write(OWN, {}), "5 rows"),
        ("MAX_VALUES", 20, TRAINS, "20 cells"),
        ("MAX_VALUES", 20, examples("json.md")[0], "20 values"),
        ("MAX_VALUES", 20, examples("railml.md")[0], "20 elements"),
        ("MAX_CALLS", 2, examples("railml.md")[0], "2 calls"),
        ("MAX_LOCATIONS", 2, TRAINS, "2 locations"),
        ("MAX_DEPTH", 64, "[" * 65 + "]" * 65, "64 levels"),
        ("MAX_DEPTH", 64, '{"a":' * 5000, "64 levels"),
        ("MAX_DEPTH", 64, "<railml>" + "<a>" * 5000, "64 levels"),
    ],
    ids=lambda value: str(value)[:14],
)
def test_each_limit_is_named(monkeypatch, limit, value, content, words):
    monkeypatch.setattr(limits, limit, value)

    found = fault(content)

    assert found.code == "too_large"
    assert words in found.message


def test_brackets_in_names_are_no_nesting():
    name = '\\"' + "[" * 100

    assert imported(examples("json.md")[0].replace("Main line", name), name=None).timetable.name == name[1:]


@pytest.mark.parametrize("in_workbook", [False, True])
def test_xml_entities_are_never_loaded(tmp_path, in_workbook):
    outside = tmp_path / "outside.txt"
    outside.write_text("from outside")
    xml = f'<!DOCTYPE railml [<!ENTITY x SYSTEM "{outside.as_uri()}">]><railml version="2.2">&x;</railml>'

    found = fault(zipped_sheet(xml) if in_workbook else xml)

    assert found.code == "xml_doctype"
    assert "from outside" not in found.message
