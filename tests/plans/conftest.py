import numpy as np
import pytest

import longevity as lg
from longevity.engine.pensions import portfolio_of, undiscounted
from longevity.plans.valuation import pooled


@pytest.fixture
def settings(monkeypatch):
    """Changes a module's constants. Prepared plans are cached, so none is kept across the change."""

    def change(module=None, **values):
        for name, value in values.items():
            monkeypatch.setattr(module, name, value)
        undiscounted.cache.clear()
        portfolio_of.cache.clear()
        pooled._EARLIER.clear()

    yield change
    change()


@pytest.fixture(scope="session")
def basis():
    return lg.Basis(model="lc", paths=2000)


@pytest.fixture(scope="session")
def cohort():
    return [{"age": 65, "amount": 1, "lives": 4000, "term": 30}]


@pytest.fixture(scope="session")
def mixed_plan():
    """Makes members with every kind of term, by column."""

    def make(count, seed=0):
        random = np.random.default_rng(seed)
        ages = random.uniform(58, 90, count)
        return {
            "age": ages,
            "amount": random.lognormal(9, 0.8, count),
            "sex": random.choice(["F", "M"], count),
            "frequency": random.choice([1, 4, 12], count),
            "timing": random.choice(["advance", "arrears"], count),
            "deferral": np.maximum(65 - ages, 0),
            "escalation": random.choice([0, 0.03], count),
            "guarantee": np.where(ages < 67, 5, 0),
            "reversion": random.choice([0, 0.5], count),
            "spouse_age": np.maximum(ages + random.normal(0, 3, count), 55),
            "mortality_factor": random.choice([0.85, 1, 1.2], count),
        }

    return make
