"""Long work: what it tells the user, and how it uses the cores."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

T = TypeVar("T")
progress = logging.getLogger("motorlab").info

_WORTH_WORKERS_S = 3.0
"""Starting workers takes about this long."""
_MOST_WORKERS = 4
"""Each holds the libraries again, in about 250 MB."""
_workers_started = False
_alone: ContextVar[bool] = ContextVar("alone", default=False)


@contextmanager
def on_one_core() -> Iterator[None]:
    """For a job whose siblings already use the other cores."""
    token = _alone.set(True)
    try:
        yield
    finally:
        _alone.reset(token)


def spread(function: Callable[..., T], jobs: Sequence[tuple[Any, ...]]) -> list[T]:
    """Return ``function(*job)`` for each job, using every core if the first job is slow."""
    global _workers_started
    # The matrices are small: threads cost more than they save, most of all on a busy machine.
    with threadpool_limits(1):
        done: list[T] = []
        start = time.perf_counter()
        for job in jobs:
            each = (time.perf_counter() - start) / max(1, len(done))
            left = len(jobs) - len(done)
            if (
                left > 1
                and not _alone.get()
                and each * left > _WORTH_WORKERS_S / (1 + 5 * _workers_started)
            ):
                _workers_started = True
                rest = (delayed(function)(*job) for job in jobs[len(done) :])
                return done + Parallel(n_jobs=min(_MOST_WORKERS, cpu_count()))(rest)
            done.append(function(*job))
        return done
