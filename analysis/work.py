"""Helpers for long computations: progress reports, parallel jobs, and surviving a failed step."""

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from analysis.omissions import Omission
from paradigms.errors import UserError

T = TypeVar("T")
Item = TypeVar("Item")
_log = logging.getLogger("motorlab")
progress = _log.info
_TELL_EVERY_S = 5.0

_WORTH_WORKERS_S = 3.0
"""Starting worker processes takes about this long, so only longer work is handed to them."""
_REUSE_IS_QUICKER = 6
"""Workers that are running already are worth using for work that is this many times shorter."""
_MOST_WORKERS = 4
"""Each worker loads its own copy of the libraries, which takes about 250 MB."""
_workers_started = False
_on_one_core: ContextVar[bool] = ContextVar("on_one_core", default=False)


@contextmanager
def on_one_core() -> Iterator[None]:
    """Keep ``run_jobs`` and ``in_threads`` from using other cores within this context.

    It is for code that already runs in parallel with other jobs, which use the other cores.
    """
    token = _on_one_core.set(True)
    try:
        yield
    finally:
        _on_one_core.reset(token)


def one_thread() -> threadpool_limits:
    """Return a context in which linear algebra runs on one thread.

    Our matrices are small, so more threads cost more than they save, most of all on a busy machine.
    """
    return threadpool_limits(1)


def in_threads(function: Callable[[Item], T], items: Sequence[Item]) -> list[T]:
    """Return ``function(item)`` for each item, in order, computed in threads on a few cores.

    It is for NumPy's and SciPy's long loops, during which Python lets other threads run. Unlike
    worker processes, threads start at once. The calls must share nothing that they change.
    """
    n_threads = 1 if _on_one_core.get() else min(len(items), _MOST_WORKERS, _cores())
    if n_threads <= 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(n_threads) as threads:
        return list(threads.map(function, items))


@cache
def _cores() -> int:
    return int(cpu_count())


def run_jobs(
    function: Callable[..., T], jobs: Iterable[tuple[Any, ...]], count: int, what: str = ""
) -> list[T]:
    """Return ``function(*job)`` for each of the ``count`` jobs, in order, on several cores if slow.

    ``what`` names the work. If it is given, progress is reported every few seconds.
    """
    results: list[T] = []
    start = time.perf_counter()
    last_report = start
    with one_thread():
        for result in _job_results(function, iter(jobs), count):
            results.append(result)
            now = time.perf_counter()
            report_is_due = now - last_report > _TELL_EVERY_S
            if what and report_is_due and len(results) < count:
                last_report = now
                _report_progress(
                    f"{what}: {len(results) / count:.0%} done after {now - start:.0f} s"
                )
    return results


def _job_results(
    function: Callable[..., T], jobs: Iterator[tuple[Any, ...]], count: int
) -> Iterator[T]:
    """Yield each job's result. Jobs run in this process until they prove slow, then in workers."""
    global _workers_started
    start = time.perf_counter()
    for done in range(count):
        seconds_each = (time.perf_counter() - start) / max(1, done)
        remaining = count - done
        if remaining > 1 and _worth_workers(seconds_each * remaining):
            _workers_started = True  # They stay, so ``_worth_workers`` will choose them sooner.
            workers = Parallel(min(_MOST_WORKERS, cpu_count()), return_as="generator")
            yield from workers(delayed(function)(*job) for job in jobs)
            return
        yield function(*next(jobs))


def _worth_workers(seconds_left: float) -> bool:
    """Tell whether worker processes would finish the remaining work sooner than this one.

    Starting workers takes time, so the threshold is lower if they are already running.
    """
    if _on_one_core.get():
        return False
    if _workers_started:
        return seconds_left > _WORTH_WORKERS_S / _REUSE_IS_QUICKER
    return seconds_left > _WORTH_WORKERS_S


def _report_progress(text: str) -> None:
    """Log progress, or print it where logging is not set up, so that a long wait is explained."""
    if _log.isEnabledFor(logging.INFO):
        progress(text)
    else:
        print(text, file=sys.stderr, flush=True)


@contextmanager
def failure_as_warning(what: str, warnings: list[str]) -> Iterator[None]:
    """Catch any failure of the step named ``what``, and add a warning to ``warnings`` instead.

    The analysis can then go on, and give the results of its other steps.
    """
    try:
        yield
    except UserError as error:
        warnings.append(Omission(f"{what} is left out. {error}"))
    except Exception as error:
        _log.debug("%s failed", what, exc_info=True)
        failure = f"{type(error).__name__}: {error}"
        warnings.append(Omission(f"{what} is left out: it failed ({failure})."))
