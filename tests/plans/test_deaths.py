import numpy as np
import pytest
from scipy import stats

import longevity as lg
from longevity.engine.plan import plan_of
from longevity.plans.options import MemberOptions
from longevity.plans.valuation.deaths import _interpolated

# The Standard Ultimate Life Table of Dickson, Hardy and Waters, at 5%: there is no trend risk.
SULT = lg.Basis(model="makeham", parameters="A=0.00022 B=2.7e-6 c=1.124", rate=0.05)
DUE = {"age": 65, "amount": 1, "timing": "advance"}
VARIANCE = (0.15420 - 0.35477**2) / (0.05 / 1.05) ** 2  # (²A − A²) / d², from its table


def test_one_life_has_the_textbook_distribution():
    found = lg.risk([DUE], SULT.replace(paths=40_000))
    assert found.deaths == "exact"
    assert found.values.mean() == pytest.approx(13.5498, abs=0.05)
    assert found.std_dev == pytest.approx(VARIANCE**0.5, rel=0.02)
    certain = (1 - 1.05 ** -np.arange(1, 57)) / (0.05 / 1.05)
    assert np.abs(np.unique(found.values)[:, None] - certain).min(axis=1).max() < 1e-9
    assert found.split["individual"].share == 1


def test_a_large_groups_variance_is_the_sum_of_its_squared_amounts():
    members = [DUE | {"lives": 5000}, DUE | {"amount": 3, "lives": 1000}]
    variance = plan_of(members, SULT, MemberOptions()).portfolio.approximation.rest_variance
    assert variance == pytest.approx((5000 + 9000) * VARIANCE, rel=1e-3)
    assert lg.risk(members, SULT).std_dev == pytest.approx(variance**0.5, rel=0.02)


@pytest.mark.parametrize(
    "terms",
    [
        {"age": 61.4, "deferral": 3.6, "frequency": 4, "term": 25, "guarantee": 10, "escalation": 0.03},
        {"age": 80.5, "reversion": 0.6, "spouse_age": 71.2, "guarantee": 5, "mortality_factor": 1.5},
        {"age": 75, "term": 12, "timing": "advance", "terminal_benefit": 4, "reversion": 1, "spouse_age": 85},
        {"age": 117.5, "frequency": 4},
    ],
)
def test_simulated_lives_have_the_annuitys_mean_and_the_closed_form_variance(terms):
    member = terms | {"amount": 1}
    found = lg.risk([member], SULT.replace(paths=20_000))
    crowd = plan_of([member | {"lives": 1000}], SULT, MemberOptions()).portfolio.approximation
    assert found.values.mean() == pytest.approx(found.mean, abs=4 * found.std_dev / 20_000**0.5)
    assert found.std_dev**2 == pytest.approx(crowd.rest_variance / 1000, rel=0.05)


def test_exact_deaths_follow_each_scenario_and_its_interest_rates(basis):
    members, basis = [{"age": 70.5, "amount": 1, "lives": 250}], basis.replace(rate_volatility=0.01)
    expected = lg.risk(members, basis, deaths="none").values
    line = stats.linregress(expected, lg.risk(members, basis, deaths="exact").values)
    assert line.slope == pytest.approx(1, abs=4 * line.stderr)
    assert line.stderr < 0.03


def test_the_approximation_keeps_the_tail_of_a_plan_with_a_few_huge_pensions(basis):
    members = [{"age": 70, "amount": 1, "lives": 500}, {"age": 62, "amount": 60, "lives": 1}]
    basis = basis.replace(paths=10_000)
    exact, near = (lg.risk(members, basis, deaths=way, level=0.99) for way in ("exact", "auto"))
    assert near.deaths == "approximate"
    assert near.std_dev == pytest.approx(exact.std_dev, rel=0.025)
    assert near.var - near.mean == pytest.approx(exact.var - exact.mean, rel=0.05)
    assert near.skewness == pytest.approx(exact.skewness, abs=0.08)
    assert exact.skewness < -0.2


@pytest.mark.parametrize("rows", [[DUE | {"lives": 4000}], [DUE] * 4000], ids=["one row", "a row each"])
def test_the_first_years_deaths_release_their_reserves(rows):
    q, reserve = 0.005915, 13.2557 / 1.05  # q(65), and ä(66) discounted
    released = (4000 * q - stats.binom.ppf(0.005, 4000, q)) * reserve
    found = lg.risk(rows, SULT.replace(paths=40_000))
    assert found.one_year_trend_var == 0
    assert found.one_year_var == pytest.approx(released, abs=0.7 * reserve)


def test_exact_deaths_of_a_huge_plan_are_refused(basis):
    with pytest.raises(lg.LongevityError, match="Set deaths to auto"):
        lg.risk([DUE | {"lives": 10**6}], basis, deaths="exact")


def test_the_approximation_keeps_the_skew_that_comes_from_longer_lives_being_riskier():
    members = [
        {
            "age": 62 + 4 * row,
            "amount": 1,
            "lives": 10,
            "escalation": 0.03,
            "mortality_factor": 0.8 + row / 10,
        }
        | {"reversion": 0.5, "spouse_age": 60 + 4 * row}
        for row in range(6)
    ]
    basis = lg.Basis(paths=20_000)
    exact, near = (lg.risk(members, basis, deaths=way, level=0.99) for way in ("auto", "approximate"))
    assert exact.deaths == "exact"
    assert near.skewness == pytest.approx(exact.skewness, abs=0.06) and exact.skewness > 0.15
    assert near.var - near.mean == pytest.approx(exact.var - exact.mean, rel=0.035)


@pytest.mark.parametrize("first_hazard", [1e-5, 0.002, 0.4])
def test_the_table_of_segments_gives_numpys_own_interpolation(first_hazard):
    knots = np.append(0, np.cumsum(first_hazard * 1.05 ** np.arange(130)))
    knots[-1], times = 1e9, np.arange(131) / 2
    totals = np.append(np.random.default_rng(0).standard_exponential(5000), knots[:-1])
    assert _interpolated(totals, knots, times) == pytest.approx(np.interp(totals, knots, times), abs=1e-12)
