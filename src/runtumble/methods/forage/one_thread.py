"""Linear algebra on one thread. On more it rounds differently, and a seed would not repeat a run."""

import scipy.linalg  # noqa: F401
from threadpoolctl import ThreadpoolController

from runtumble.engine.dish import Search
from runtumble.engine.threads import ThreadCap

# Only loaded libraries are found, which is why SciPy's is imported above.
_CAP = ThreadCap(ThreadpoolController().select(user_api="blas").lib_controllers, 1)


def on_one_thread(search: Search) -> Search:
    """The same search. The objective, which is called while it waits, keeps all its threads."""
    while True:
        with _CAP:
            try:
                next(search)
            except StopIteration as end:
                reason: str | None = end.value
                return reason
        yield
