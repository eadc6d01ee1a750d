import pytest

from app.engine import warm_up


@pytest.fixture(scope="session", autouse=True)
def _compiled_kernel():
    warm_up()
