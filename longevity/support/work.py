"""Progress, cancelling and parallel work.

A public function opens `working(progress, executor)`. Code at any depth then calls `report`, `spread` or
`together`, and needs no arguments for either.
"""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import Context, ContextVar, copy_context
from itertools import islice
from typing import TypeVar

from longevity.support.blas import one_thread

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[str, float], object]
"""Called with what is being done and the share of it that is finished. It may raise `Cancelled`."""

_AHEAD = 64  # tasks in flight: enough to fill a cluster, few enough that waiting results stay small
_MOST_THREADS = 4  # more would only wait for Python's lock

_is_a_worker = ContextVar("worker", default=False)
_context: ContextVar[tuple[Progress | None, Executor | None]] = ContextVar("work", default=(None, None))


@contextmanager
def working(progress: Progress | None = None, executor: Executor | None = None) -> Iterator[None]:
    """Sets the callback and the executor for the work inside. One left out is inherited."""
    outer_progress, outer_executor = _context.get()
    token = _context.set((progress or outer_progress, executor or outer_executor))
    try:
        with one_thread():
            yield
    finally:
        _context.reset(token)


def report(stage: str, fraction: float = 0.0) -> None:
    """Tells the user of progress, and is a point at which they can cancel."""
    progress, _ = _context.get()
    if progress is not None:
        progress(stage, fraction)


def spread(task: Callable[[T], R], inputs: Sequence[T], stage: str) -> Iterator[R]:
    """Yields `task(each)` in order, from the executor if there is one. Task and inputs must pickle."""
    _, executor = _context.get()
    if executor is None or len(inputs) < 2:
        for done, each in enumerate(inputs):
            report(stage, done / len(inputs))
            yield task(each)
        return
    waiting = iter(inputs)
    running: deque[Future[R]] = deque()
    try:
        for done in range(len(inputs)):
            running.extend(
                executor.submit(_run, task, each) for each in islice(waiting, _AHEAD - len(running))
            )
            report(stage, done / len(inputs))
            while not wait([running[0]], timeout=0.1).done:  # a bare wait would block Ctrl-C on Windows
                report(stage, done / len(inputs))
            yield running.popleft().result()
    finally:
        for future in running:
            future.cancel()


def together(tasks: Sequence[Callable[[], R]], worthwhile: bool) -> list[R]:
    """The results of some short tasks, worked on at the same time if there are cores to spare.

    It is `worthwhile` only if numpy's steps are long. Otherwise threads just wait for Python's lock, and are slower.
    """
    count = min(len(tasks), _cores(), _MOST_THREADS) if worthwhile and not _is_a_worker.get() else 1
    if count < 2:
        return [task() for task in tasks]
    context, pool = _for_a_worker(), ThreadPoolExecutor(count)
    try:
        futures = [pool.submit(context.copy().run, task) for task in tasks]
        while wait(futures, timeout=0.1).not_done:  # as in `spread`, for Ctrl-C on Windows
            pass
        return [each.result() for each in futures]
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _for_a_worker() -> Context:
    """It reports no progress and shares out no work. A forked worker must not use its parent's executor."""
    context = copy_context()
    context.run(_is_a_worker.set, True)
    context.run(_context.set, (None, None))
    return context


def _run(task: Callable[[T], R], each: T) -> R:
    with one_thread():
        return _for_a_worker().run(task, each)
