from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def has_ended():
    psutil = pytest.importorskip("psutil")

    def check(pid):
        try:
            return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return check


@pytest.fixture
def first_time(tmp_path):
    """True for exactly one call with each name, across processes."""

    def claim(name="claimed"):
        try:
            Path(tmp_path, name).touch(exist_ok=False)
        except FileExistsError:
            return False
        return True

    return claim
