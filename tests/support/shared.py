"""The reference material for tests, which skip when it is absent."""

import pytest

from benchmarks import reference

_ABSENT = "the reference material is absent; YARDHOLD_SHARED names its folder"


def shared_file(relative):
    """The path of a file or folder, such as `real/digitraffic/stations.json`."""
    path = reference.folder() / relative
    if not path.exists():
        pytest.skip(f"{relative}: {_ABSENT}")
    return path


def case_bytes(name):
    """A case's JSON document."""
    shared_file(f"cases/{name}.json.gz")
    return reference.case_bytes(name)


def case(name):
    """A case's Timetable, read once."""
    shared_file(f"cases/{name}.json.gz")
    return reference.case(name)


def scenario(name):
    """A Scenario: its `closure`, `job` and `expect` as JSON, and `request(**more_options)`."""
    shared_file("cases/scenarios.json")
    return next(row for row in reference.scenarios() if row.name == name)


def scenarios(keep=lambda scenario: True):
    """Scenarios for `parametrize`."""
    if not reference.scenarios():
        return [pytest.param(None, id="absent", marks=pytest.mark.skip(reason=_ABSENT))]
    return [pytest.param(row, id=row.name) for row in reference.scenarios() if keep(row)]
