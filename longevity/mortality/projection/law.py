"""A projection is a law for future mortality. Given random numbers, it yields a surface of hazards."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from longevity.mortality.projection.coupling import NO_INNOVATIONS, Innovations
from longevity.mortality.projection.noise import Noise
from longevity.support.arrays import Floats, Ints
from longevity.support.errors import LongevityError
from longevity.support.notices import Code, Notices
from longevity.support.values import Span

FEW_PATHS = 500  # on no more than these, single precision saves little

RISK_UNDERSTATED = Code(
    "risk-understated", "With this model or these keys, the scenarios probably show too little risk."
)


@dataclass(frozen=True)
class Dynamics:
    """The measure that paths are drawn under."""

    valuation_year: int  # a price of risk acts from this year on
    tilt: str | None = None  # "esscher" or "sharpe"
    risk_price: float | tuple[float, ...] = 0.0
    volatility: float = 1.0  # scales every normal shock, for vega
    one_year: bool = False  # only the valuation year is random; later years are expected, given that one
    revised_in: int | None = None  # from this year on, rates are as forecast on its 1 January

    def drift_shift(self, cholesky: Floats) -> Floats:
        """What the price of risk takes from each factor's yearly change: Σλ, or λ × the first column."""
        count = len(cholesky)
        if self.tilt is None or not count:
            return np.zeros(count)
        prices = np.asarray(self.risk_price)
        if self.tilt == "sharpe":
            return float(prices) * cholesky[:, 0]
        if prices.ndim and len(prices) != count:
            raise LongevityError(
                f"risk_price has {len(prices)} numbers, and the model has {count} period "
                f"{'index' if count == 1 else 'indices'}. Give one number, or one for each.",
                "risk_price",
            )
        shift: Floats = cholesky @ (cholesky.T @ np.broadcast_to(prices, count))
        return shift


class Surface(ABC):
    """The hazards of some paths. Cells are pairs, ages[i] in years[i]; a result is (cells, paths)."""

    @property
    def has_cohort_effects(self) -> bool:
        """If not, a `band` depends on the year alone."""
        return False

    @abstractmethod
    def hazard(self, ages: Ints, years: Ints) -> Floats:
        """Within the projection's ages. The array is new, and the caller's to change."""

    def prepare(self, last_year: int) -> None:  # noqa: B027
        """A hint that years up to this one are about to be asked for."""

    def in_single_precision(self) -> "Surface":
        """The same paths, whose hazards may have only seven digits, where that is quicker."""
        return self

    def band(self, span: Span, ages: Ints, years: Ints) -> Floats:
        """The typical hazard over the ages of `span`, from which the tail extrapolates to the cells."""
        each = range(span.first, span.last + 1)
        logs = sum(np.log(np.maximum(self.hazard(np.full_like(years, age), years), 1e-12)) for age in each)
        result: Floats = np.exp(logs / len(each))
        return result


class Projection(ABC):
    """It must pickle, and hold only what it needs: a bootstrap keeps thousands."""

    ages: Span  # single ages; the tail law carries on above them
    first_year: int  # the first that `surface` serves
    is_balanced: bool = False  # whether its paths are drawn from balanced random numbers
    is_divisible: bool = False  # whether a few of its paths are as cheap, path for path, as a whole block

    @abstractmethod
    def surface(self, noise: Noise, dynamics: Dynamics) -> Surface:
        """Cheap to call. The surface works out paths when asked, and keeps big arrays in `noise.store`."""

    def joined(self, others: Sequence["Projection"]) -> "Projection | None":
        """One projection that is this and the others in turn, by `noise.variants`. None unless that is quicker."""
        return None

    @property
    def innovations(self) -> Innovations:
        """The past of the PERIOD stream. A model with none is deterministic."""
        return NO_INNOVATIONS

    @property
    def cohort_innovations(self) -> Innovations:
        return NO_INNOVATIONS

    @property
    def warnings(self) -> Notices:
        return ()

    @property
    def details(self) -> Mapping[str, Any]:
        """Its own figures, as JSON data."""
        return {}

    @property
    def resolved(self) -> Mapping[str, Any]:
        """Basis keys whose defaults it chose."""
        return {}
