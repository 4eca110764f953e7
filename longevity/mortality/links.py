"""How a model's predictor η gives the hazard m, which is constant within a year: q = 1 − exp(−m)."""

import numpy as np

from longevity.support.arrays import Floats

CERTAIN = 1e9
"""The hazard that stands for q = 1. It is finite, so that no time at all under it is survived for sure."""

_LARGEST = 20.0  # beyond this η, q is 1 to every digit that matters, and exp cannot overflow


def hazard(link: str, predictor: Floats, overwrite: bool = False) -> Floats:
    """`log` has η = log m; `logit` has η = logit q."""
    if not predictor.max(initial=0) <= _LARGEST:  # looking is several times cheaper than capping
        predictor = np.minimum(predictor, _LARGEST)
    result = np.exp(predictor, out=predictor if overwrite else None)
    return result if link == "log" else np.log1p(result, out=result)


def predictor(link: str, hazards: Floats) -> Floats:
    """The inverse of `hazard`. A hazard of 0 gives −inf."""
    with np.errstate(divide="ignore"):
        result: Floats = np.log(hazards) if link == "log" else hazards + np.log(-np.expm1(-hazards))
    return result


def q_from_hazard(hazards: Floats) -> Floats:
    return -np.expm1(-hazards)


def hazard_from_q(q: Floats) -> Floats:
    """A q outside 0 to 1, as a shock may give, is taken as the nearer of them."""
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-np.clip(q, 0, 1)), CERTAIN)


def scaled_q(hazards: Floats, factor: Floats | float) -> Floats:
    """The hazards once q is multiplied by `factor`. A certain death stays certain."""
    result = hazard_from_q(factor * q_from_hazard(hazards))
    if hazards.max(initial=0) >= CERTAIN:  # looking is cheaper than masking
        np.copyto(result, CERTAIN, where=hazards >= CERTAIN)
    return result
