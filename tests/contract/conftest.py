import pytest

import runtumble as rt


@pytest.fixture(params=rt.methods.names())
def method(request):
    return request.param


class Spy:
    """Wraps a function and keeps each point and value."""

    def __init__(self, fun):
        self.fun, self.points, self.values = fun, [], []

    def __call__(self, x):
        self.points.append(x.copy())
        self.values.append(self.fun(x))
        return self.values[-1]


@pytest.fixture
def spy():
    return Spy
