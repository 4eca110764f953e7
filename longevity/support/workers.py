"""Executors for `--workers` and `--scheduler`. Any `concurrent.futures.Executor` serves as well."""

import multiprocessing
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager, suppress

from longevity.support.errors import LongevityError
from longevity.support.names import quoted

MOST_WORKERS = 61  # the most that Windows can wait on
_CONNECT_SECONDS = 10


@contextmanager
def local_workers(count: int) -> Iterator[Executor]:
    """Processes started as on Windows. They leave Ctrl-C to this one, which then ends them at once."""
    if not 1 <= count <= MOST_WORKERS:
        raise LongevityError(f"workers must be from 1 to {MOST_WORKERS}, not {count}.", "workers")
    context = multiprocessing.get_context("spawn")
    others = set(context.active_children())
    pool = ProcessPoolExecutor(count, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        yield pool
    except BaseException:
        for child in set(context.active_children()) - others:
            child.terminate()
        # One may have been sending a result. The pool would wait for the rest of it while this end is open.
        with suppress(AttributeError):
            pool._result_queue._writer.close()  # type: ignore[attr-defined]
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def dask_workers(address: str) -> Iterator[Executor]:
    """The workers of a Dask scheduler. Each needs this release of the package."""
    try:
        from distributed import Client
    except ImportError:
        raise LongevityError('A scheduler needs Dask. Install it with: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise LongevityError(
            f"Cannot reach a Dask scheduler at {quoted(address)}: {error}", "scheduler"
        ) from None
    with client:
        yield client.get_executor(pure=False)  # type: ignore[no-untyped-call]
