import sqlite3
from contextlib import closing

import numpy as np
import pytest


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.journal"


class Bowl:
    """A shifted sphere that keeps its points, and acts out Ctrl-C once it has had `stop_at` of them."""

    def __init__(self):
        self.points, self.stop_at = [], None

    def __call__(self, x):
        if len(self.points) == self.stop_at:
            raise KeyboardInterrupt
        self.points.append(tuple(x))
        return float(np.sum((x - 1.25) ** 2))


@pytest.fixture
def bowl():
    return Bowl()


@pytest.fixture
def same():
    def check(result, expected):
        for name in expected.keys() - {"history", "replayed"}:
            np.testing.assert_equal(result[name], expected[name], err_msg=name)
        for name in expected.history.dtype.names:
            np.testing.assert_array_equal(result.history[name], expected.history[name], err_msg=name)

    return check


@pytest.fixture
def sql(path):
    def execute(statement):
        with closing(sqlite3.connect(path, isolation_level=None)) as connection:
            return connection.execute(statement).fetchall()

    return execute
