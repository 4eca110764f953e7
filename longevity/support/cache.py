"""A cache of bounded memory, safe to share between threads."""

import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import partial, update_wrapper
from typing import Any, Generic, ParamSpec, TypeVar

T = TypeVar("T")
P = ParamSpec("P")

MEGABYTE = 1 << 20
_PATIENCE = 2.0  # seconds


class Cache(Generic[T]):
    """Keeps the most recently used values while their sizes, 1 by default, sum to at most `limit`."""

    def __init__(self, limit: int, size: Callable[[T], int] = lambda _: 1) -> None:
        self._limit, self._size = limit, size
        self._values: OrderedDict[Hashable, tuple[T, int]] = OrderedDict()
        self._used = 0
        self._lock = threading.Lock()
        self._making: dict[Hashable, threading.Lock] = {}
        self.misses = 0
        _CACHES.add(self)

    def peek(self, key: Hashable) -> T | None:
        with self._lock:
            if (entry := self._values.get(key)) is None:
                return None
            self._values.move_to_end(key)
            return entry[0]

    def put(self, key: Hashable, value: T) -> T:
        size = self._size(value)
        with self._lock:
            self.misses += 1
            if key in self._values:
                self._used -= self._values.pop(key)[1]
            if size <= self._limit:
                self._values[key] = value, size
                self._used += size
            while self._used > self._limit:
                self._used -= self._values.popitem(last=False)[1][1]
        return value

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """The value under `key`, made first if need be. Work that fails or is cancelled leaves nothing.

        A thread that wants what another is making waits a little for it, and then makes it too.
        """
        if (value := self.peek(key)) is not None:
            return value
        making = self._making.setdefault(key, threading.Lock())
        is_first = making.acquire(timeout=_PATIENCE)
        try:
            value = self.peek(key)
            return self.put(key, make()) if value is None else value
        finally:
            self._making.pop(key, None)
            if is_first:
                making.release()

    def clear(self) -> None:
        with self._lock:
            self._values.clear()
            self._used = 0


class _Arguments(list[object]):
    """A key that is hashed once. A basis has many values, and a cache looks at its key several times."""

    __slots__ = ("_hash",)

    def __init__(self, *values: object) -> None:
        self[:], self._hash = values, hash(values)

    def __hash__(self) -> int:  # type: ignore[override]
        return self._hash


class Cached(Generic[P, T]):
    """A function that keeps its results. Its arguments are the key, so none can be left out of it."""

    def __init__(self, function: Callable[P, T], cache: Cache[T]) -> None:
        self._function, self.cache = function, cache
        update_wrapper(self, function)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> T:
        return self.cache.get(_Arguments(*args, *kwargs.items()), partial(self._function, *args, **kwargs))


def cached(limit: int, size: Callable[[Any], int] = lambda _: 1) -> Callable[[Callable[P, T]], Cached[P, T]]:
    """Keeps a function's results in a `Cache`. Pass it just what the result depends on."""
    return lambda function: Cached(function, Cache(limit, size))


_CACHES: weakref.WeakSet[Cache[Any]] = weakref.WeakSet()


def clear_caches() -> None:
    """Forgets every cached stage. Results do not change; they are only worked out again."""
    for cache in list(_CACHES):
        cache.clear()
