import pytest

from app.settings import Settings, SetupError
from app.store.connect import open_database
from app.store.embedded import binaries, conda
from app.store.embedded.data_folder import DataFolder
from tests.support.postgres import PROGRAMS

needs_15 = pytest.mark.skipif(not (PROGRAMS / "initdb").exists(), reason="PostgreSQL 15 is not installed")


def test_conda_forges_server_runs_and_its_folder_then_finds_its_version(tmp_path):
    """It is installed for the user on the first run, which needs a network."""
    named = Settings(data_dir=tmp_path, postgres_bin=conda.installed(Settings(), conda.MAJOR))
    for settings in (named, Settings(data_dir=tmp_path)):
        with open_database(settings.model_copy(update={"database_url": None})) as database:
            database.engine.connect().close()
            assert database.engine.dialect.server_version_info[0] == conda.MAJOR
    assert DataFolder(tmp_path).major == conda.MAJOR


@needs_15
def test_the_systems_own_is_taken_if_it_suits_and_nothing_is_fetched(tmp_path):
    settings = Settings(postgres_install_dir=tmp_path)
    assert binaries.for_server(settings, 15) == binaries.for_backup(settings, 15) == PROGRAMS
    assert list(tmp_path.iterdir()) == []


@needs_15
def test_named_programs_that_do_not_suit_are_an_error(tmp_path):
    with pytest.raises(SetupError, match=r"of PostgreSQL 18, and YARDHOLD_POSTGRES_BIN .* has version 15"):
        binaries.for_server(Settings(postgres_bin=PROGRAMS), 18)
    with pytest.raises(SetupError, match="lacks them"):
        binaries.for_server(Settings(postgres_bin=tmp_path), None)


def test_without_its_channel_the_error_says_what_to_do_and_nothing_counts_as_installed(tmp_path):
    settings = Settings(postgres_install_dir=tmp_path / "programs", postgres_channel=str(tmp_path / "absent"))
    for _ in range(2):
        with pytest.raises(SetupError, match="yardhold prepare"):
            conda.installed(settings, conda.MAJOR)
