"""Random numbers that depend on the seed, the path and the year alone.

Paths come in blocks. Paths 2j and 2j + 1 are an antithetic pair. Each stream of each block has a
generator for every eight calendar years, so no number depends on the horizon or on the order of calls.
"""

import zlib
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from longevity.mortality.projection import balance
from longevity.support.arrays import Floats, Ints, frozen
from longevity.support.cache import MEGABYTE, Cache

BLOCK = 10_000
PAIRS = BLOCK // 2
_YEARS = 8

PERIOD, DRIFT, COHORT = "period", "drift", "cohort"

# The stream and factor of each series that is balanced, and how many of its patterns.
_BALANCED = {(PERIOD, 0): 8, (DRIFT, 0): 7, (PERIOD, 1): 4, (DRIFT, 1): 4, (PERIOD, 2): 3, (DRIFT, 2): 3}
_PARAMETERS = 2  # draws at the start of the first factor's DRIFT stream, which are balanced too


def array_store(megabytes: int) -> Cache[Floats]:
    return Cache(megabytes * MEGABYTE, lambda array: array.nbytes + 500)


def generator(seed: int, stream: str, *keys: int) -> np.random.Generator:
    """An independent generator for each seed, stream name and list of keys."""
    sequence = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(stream.encode()), *keys))
    return np.random.Generator(np.random.SFC64(sequence))


class Mixing(NamedTuple):
    """Makes one population's normals from the independent ones of itself and the populations before it."""

    sources: tuple[tuple[int, int], ...]  # (population, factor)
    matrix: Floats  # (factors, sources); its rows are orthonormal


@dataclass(frozen=True, eq=False)
class Noise:
    """The random numbers of some paths of one block. With no `pairs` it is the central path: all zeros."""

    seed: int = 0
    block: int = 0
    pairs: Ints | slice | None = None  # places within the block
    paths: int = 1
    population: int = 0
    mixings: dict[str, Mixing] = field(default_factory=dict)  # by stream
    scale: float = 1.0
    only_year: int | None = None  # if set, that year's period shocks are the only ones
    first_unseen: int | None = None  # if set, normals from this year on are 0
    balanced_from: int | None = None  # if set, the first population's shocks from this year are balanced
    variants: Ints | None = None  # each path's, of a projection that stands for several
    store: Cache[Floats] = field(default_factory=lambda: array_store(16))

    @property
    def is_central(self) -> bool:
        return self.pairs is None

    def normals(self, stream: str, first: int, count: int, width: int = 1) -> Floats:
        """Standard normals for `count` years from `first`: (count, width, paths), the caller's to change.

        PERIOD, DRIFT and COHORT are correlated between populations; any other stream is independent.
        """
        if self.pairs is None or (self.only_year is not None and stream != PERIOD):
            return np.zeros((count, width, self.paths))
        if self.only_year is not None and count > 1:
            result = np.zeros((count, width, self.paths))
            if first <= self.only_year < first + count:
                result[self.only_year - first] = self.normals(stream, self.only_year, 1, width)[0]
            return result
        result = np.empty((count, width, self.paths + self.paths % 2))
        half = result[..., ::2]
        if (mixing := self.mixings.get(stream)) is None:
            self._fill(half, stream, first, tuple((self.population, i) for i in range(width)))
        else:
            independent = np.empty((count, len(mixing.sources), half.shape[-1]))
            self._fill(independent, stream, first, mixing.sources)
            half[:] = mixing.matrix[:width] @ independent
        if self.scale != 1:
            half *= self.scale
        if self.only_year is not None:
            half[np.arange(first, first + count) != self.only_year] = 0
        if self.first_unseen is not None:
            half[max(self.first_unseen - first, 0) :] = 0
        np.negative(half, out=result[..., 1::2])
        return result[..., : self.paths]

    def uniforms(self, stream: str, first: int, count: int) -> Floats:
        """Antithetic uniforms, (count, paths), the same for every population: a pandemic strikes them all."""
        if self.pairs is None:
            return np.full((count, self.paths), 0.5)
        result = np.empty((count, 1, self.paths + self.paths % 2))
        self._fill(result[..., ::2], stream, first, ((0, 0),), uniform=True)
        result[..., 1::2] = 1 - result[..., ::2]
        if self.only_year is not None:
            result[np.arange(first, first + count) != self.only_year] = 0.5
        return result[:, 0, : self.paths]

    def _fill(
        self,
        out: Floats,
        stream: str,
        first: int,
        sources: tuple[tuple[int, int], ...],
        uniform: bool = False,
    ) -> None:
        last = first + len(out)
        for column, source in enumerate(sources):
            start = first
            while start < last:
                chunk, skipped = divmod(start, _YEARS)
                draws = self._balanced(stream, source, chunk)
                if draws is None:
                    rows = min(last - chunk * _YEARS, _YEARS)
                    draws = self._draws(stream, (*source, self.block, chunk), rows, uniform)
                draws = self._own(draws[skipped : skipped + last - start])
                out[start - first :][: len(draws), column] = draws
                start += len(draws)

    def _balanced(self, stream: str, source: tuple[int, int], chunk: int) -> Floats | None:
        """The draws from this chunk on, for as long as they are balanced. None if its years are not."""
        if self.balanced_from is None or source[0] or (stream, source[1]) not in _BALANCED:
            return None
        chunks = range(self.balanced_from // _YEARS, (self.balanced_from + balance.YEARS - 1) // _YEARS + 1)
        if chunk in chunks:
            series = list(_BALANCED).index((stream, source[1])) * len(chunks)
            places = slice(series + chunks.index(chunk), series + len(chunks))
        elif (stream, source[1], chunk) == (DRIFT, 0, 0):
            places = slice(-1, None)
        else:
            return None
        key = self.seed, self.block, self.balanced_from
        return self.store.get(key, lambda: self._all_balanced(chunks))[places].reshape(-1, PAIRS)

    def _all_balanced(self, chunks: range) -> Floats:
        """(chunks, years, pairs): each series' chunks in turn, and then the parameters'."""
        keys = [(*series, chunk) for series in _BALANCED for chunk in chunks] + [(DRIFT, 0, 0)]
        draws = np.empty((len(keys), _YEARS, PAIRS))
        for own, (stream, factor, chunk) in zip(draws, keys, strict=True):
            generator(self.seed, stream, 0, factor, self.block, chunk).standard_normal(out=own)
        first = (self.balanced_from or 0) % _YEARS
        yearly = draws[:-1].reshape(len(_BALANCED), -1, PAIRS)[:, first : first + balance.YEARS]
        series = [(draws[-1, :_PARAMETERS], _PARAMETERS)]
        for own, ((stream, _), count) in zip(yearly, _BALANCED.items(), strict=True):
            # A drift's first draw is where it starts from, and weighs more than its later steps.
            series += [(own[:1], 1), (own[1:], count - 1)] if stream == DRIFT else [(own, count)]
        balance.balance(series)
        return frozen(draws)

    def _own(self, draws: Floats) -> Floats:
        if isinstance(self.pairs, np.ndarray):
            return draws.take(self.pairs, axis=1, mode="clip")  # several times faster than indexing
        return draws[:, self.pairs]

    def _draws(self, stream: str, keys: tuple[int, ...], rows: int, uniform: bool) -> Floats:
        key = (self.seed, stream, keys, uniform)
        draws = self.store.peek(key)
        if draws is None or len(draws) < rows:
            source = generator(self.seed, stream, *keys)
            draws = source.random((rows, PAIRS)) if uniform else source.standard_normal((rows, PAIRS))
            self.store.put(key, frozen(draws))
        return draws
