import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import norm

import longevity as lg
from longevity.mortality.scenarios.sampling import Sampling
from longevity.pricing.canonical import nearest_weights
from longevity.pricing.principles import PRINCIPLES, Rule

BASIS = lg.Basis(model="lc", paths=1000)
PRICED = [name for name, each in PRINCIPLES.items() if each.has_risk_price]
DISTORTIONS = [name for name, each in PRINCIPLES.items() if each.kind == "distortion"]
FORMS = [(name, "scenarios") for name in PRICED] + [(name, "lifetime") for name in DISTORTIONS]
ANNUITY = lg.Annuity(age=65, term=25)


@pytest.mark.parametrize(
    ("name", "risk_price", "expected"),
    [
        ("wang", 0.5, norm.cdf(0.5 / 2**0.5)),
        ("proportional-hazard", 2, 2 / 3),
        ("dual-power", 3, 3 / 4),
        ("gini", 0.6, 0.5 + 0.6 / 6),
        ("exponential", 2, 1 / (1 - np.exp(-2)) - 1 / 2),
        ("std-dev", 2, 0.5 + 2 / 12**0.5),
        ("variance", 2, 0.5 + 2 / 12),
        ("mad", 2, 0.5 + 2 / 4),
    ],
)
def test_each_principle_has_its_closed_form_on_a_uniform_amount(name, risk_price, expected):
    amounts = np.random.default_rng(0).permutation((np.arange(20_000) + 0.5) / 20_000)[:, None]
    assert Rule(name, risk_price).across_paths(amounts)[0] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("model", ["lc", "cbd", "m7"])
@pytest.mark.parametrize(("name", "distort"), FORMS)
def test_prices_rise_with_the_price_of_risk_from_the_best_estimate(model, name, distort):
    basis, neutral = BASIS.replace(model=model, principle=name, distort=distort), PRINCIPLES[name].neutral
    for contract in (
        ANNUITY,
        lg.QForward(age=74, term=10, strike=0.03),
        lg.SCap(age=65, term=20, strike=0.5),
    ):
        results = [lg.price(contract, basis.replace(risk_price=neutral + step)) for step in (0, 0.2, 0.9)]
        assert results[0].price < results[1].price < results[2].price
        if name != "mad":  # which starts from the median
            assert results[0].price == pytest.approx(results[0].best_estimate)


@pytest.mark.parametrize("power", [0, 1, 40])
def test_one_dates_amounts_are_ranked_exactly_however_they_crowd_together(power):
    amounts = np.random.default_rng(0).uniform(-1, 1, (5001, 1)) ** power
    rule = Rule("wang", 0.3)
    chances = -np.diff(norm.cdf(norm.ppf(np.linspace(1, 0, 5002)) + 0.3))
    assert rule.across_paths(amounts) == pytest.approx(chances @ np.sort(amounts, axis=0), rel=1e-13)


def test_sharpe_and_esscher_move_the_drift_as_defined():
    basis = BASIS.replace(paths=0)
    terms = lg.fit(basis).terms
    sd, beta = terms["kappa"].diff().std(), terms["beta"][74]

    def log_rate(**keys):
        return np.log(-np.log1p(-lg.price(lg.QForward(age=74, term=10), basis.replace(**keys)).strike))

    assert log_rate(principle="sharpe", risk_price=0.3) - log_rate() == pytest.approx(-10 * 0.3 * sd * beta)
    assert log_rate(principle="esscher", risk_price=0.3) - log_rate() == pytest.approx(
        -10 * 0.3 * sd**2 * beta
    )


def test_esscher_takes_one_price_for_each_factor():
    basis = BASIS.replace(model="cbd", principle="esscher")
    assert (
        lg.price(ANNUITY, basis.replace(risk_price=[2, 2])).price
        == lg.price(ANNUITY, basis.replace(risk_price=2)).price
    )
    with pytest.raises(lg.LongevityError, match="has 3 numbers, and the model has 2"):
        lg.price(ANNUITY, basis.replace(risk_price="1 2 3"))


def test_proportional_hazard_on_the_lifetime_scales_the_force_of_mortality():
    basis = BASIS.replace(paths=0)
    loaded = basis.replace(principle="proportional-hazard", risk_price=2, distort="lifetime")
    q, lighter = (lg.price(lg.QForward(age=74, term=10), each).strike for each in (basis, loaded))
    assert 1 - lighter == pytest.approx((1 - q) ** 0.5)


@pytest.mark.parametrize("name", PRICED)
def test_a_price_of_risk_out_of_range_is_refused(name):
    for outside in (PRINCIPLES[name].lowest - 0.01, PRINCIPLES[name].highest + 0.01):
        with pytest.raises(lg.LongevityError, match=f"{name} takes a risk_price from"):
            BASIS.replace(principle=name, risk_price=outside)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"principle": "wang"}, "needs a risk_price"),
        ({"risk_price": 0.2}, "would do nothing"),
        ({"quotes": "annuity:age=65,price=17"}, "would do nothing"),
        ({"principle": "wang", "risk_price": 0.2, "quotes": "annuity:age=65,price=17"}, "Remove risk_price"),
        ({"principle": "canonical"}, "needs quotes"),
        ({"principle": "wang", "risk_price": 0.2, "paths": 0}, "paths is 0"),
        ({"principle": "sharpe", "risk_price": 0.2, "distort": "lifetime"}, "not for sharpe"),
    ],
)
def test_a_price_of_risk_is_never_ignored_in_silence(keys, cause):
    with pytest.raises(lg.LongevityError, match=cause):
        lg.price(ANNUITY, BASIS.replace(**keys))


def test_extreme_prices_of_risk_are_pointed_out():
    assert "rests on about" in lg.price(ANNUITY, BASIS.replace(principle="wang", risk_price=3)).warnings[-1]
    assert (
        "above what any scenario pays"
        in lg.price(ANNUITY, BASIS.replace(principle="std-dev", risk_price=9)).warnings[-1]
    )


@pytest.mark.parametrize(("name", "distort"), [*FORMS, ("canonical", "scenarios")])
def test_a_calibrated_basis_reprices_its_quote(name, distort):
    target = lg.price(ANNUITY, BASIS).price + 0.06
    basis = BASIS.replace(principle=name, distort=distort)
    found = lg.calibrate(lg.Quote(ANNUITY, price=target), basis)
    assert lg.price(ANNUITY, found.basis).price == pytest.approx(target, abs=1e-9)
    assert (
        lg.price(ANNUITY, basis.replace(quotes=[lg.Quote(ANNUITY, price=target)])).risk_price
        == found.risk_price
    )
    assert found.quotes.residual[0] == pytest.approx(0, abs=1e-9)


def test_every_kind_of_quote_recovers_the_price_of_risk_that_made_it():
    basis = BASIS.replace(principle="wang")
    truth = basis.replace(risk_price=0.35)
    annuity = lg.price(ANNUITY, truth)
    quotes = [
        lg.Quote(ANNUITY.replace(notional=6000), price=6000 * annuity.price),
        lg.Quote(ANNUITY, annuity_rate=1 / annuity.price),
        *(
            lg.Quote(contract, strike=lg.price(contract, truth).fair_strike)
            for contract in (
                lg.SForward(age=60, term=20),
                lg.SSwap(age=70, term=15),
                lg.QForward(age=80, term=10),
            )
        ),
        lg.Quote(cap := lg.SCap(age=65, term=10), price=lg.price(cap, truth).price),
    ]
    for quote in quotes:
        assert lg.calibrate(quote.text, basis).risk_price == pytest.approx(0.35, abs=1e-8)
    assert lg.calibrate(quotes, basis).risk_price == pytest.approx(0.35, abs=1e-8)
    flows = lg.price(ANNUITY, basis.replace(quotes="s-swap:age=65,term=25,spread=5bp")).cashflows
    assert flows.present_value.sum() == pytest.approx(
        flows.expected @ (flows.discount_factor * np.exp(5e-4 * flows.time))
    )


def test_several_quotes_are_met_by_weighted_least_squares():
    basis, bonds = (
        BASIS.replace(principle="std-dev"),
        [lg.LongevityBond(age=65, term=term) for term in (15, 25)],
    )
    unit = [lg.price(bond, basis.replace(risk_price=1)) for bond in bonds]
    slopes, extra, weights = (
        np.array([each.risk_premium for each in unit]),
        np.array([0.05, 0.03]),
        np.array([9, 1]),
    )
    quotes = [
        lg.Quote(u.contract, price=u.best_estimate + e, weight=w)
        for u, e, w in zip(unit, extra, weights, strict=True)
    ]
    found = lg.calibrate(quotes, basis)
    assert found.risk_price == pytest.approx((weights * slopes) @ extra / (weights @ slopes**2), abs=1e-6)
    assert found.quotes.residual.to_numpy() == pytest.approx(found.risk_price * slopes - extra)


@pytest.mark.parametrize("name", ["gini", "wang", "canonical"])
def test_a_quote_out_of_reach_is_refused_with_the_range_that_can_be_reached(name):
    basis = BASIS.replace(principle=name)
    with pytest.raises(lg.LongevityError, match=r"cannot reach.*distort lifetime") as caught:
        lg.calibrate("annuity:age=65,term=25,price=19", basis)
    low, high = (float(word.rstrip(".")) for word in str(caught.value).split("from ")[1].split()[0:3:2])
    for inside in (low + 0.002, high - 0.002):
        assert abs(lg.calibrate(lg.Quote(ANNUITY, price=inside), basis).quotes.residual[0]) < 1e-8
    with pytest.raises(lg.LongevityError, match="cannot reach"):
        lg.calibrate(lg.Quote(ANNUITY, price=high + 0.002), basis)


def test_canonical_weights_agree_with_a_general_optimiser():
    gaps = np.random.default_rng(1).normal(0.3, 1, (25, 2))
    constraints = {"type": "eq", "fun": lambda w: [w.sum() - 1, *(w @ gaps)]}
    other = minimize(
        lambda w: w @ np.log(w),
        np.full(25, 0.04),
        bounds=[(1e-9, 1)] * 25,
        constraints=constraints,
        tol=1e-14,
    )
    assert nearest_weights(gaps).values == pytest.approx(other.x, abs=1e-6)


def test_canonical_valuation_meets_several_quotes_and_says_when_few_scenarios_carry_it():
    basis = BASIS.replace(principle="canonical")
    found = lg.calibrate("annuity:age=65,term=25,spread=3bp | annuity:age=65,term=10,spread=1.5bp", basis)
    assert found.quotes.residual.to_numpy() == pytest.approx(0, abs=1e-11)
    assert 500 < found.effective_scenarios < 1000 and len(found.warnings) == 1
    assert "rest on about" in lg.calibrate("annuity:age=65,term=25,spread=25bp", basis).warnings[-1]
    with pytest.raises(lg.LongevityError, match="contradict"):
        lg.calibrate("annuity:age=65,term=25,spread=3bp | annuity:age=65,term=25,spread=4bp", basis)


def test_quotes_come_from_a_file_and_a_bad_row_is_named(tmp_path):
    path = tmp_path / "quotes.csv"
    path.write_text("contract,age,term,spread\nlongevity-bond,65,25,0.0005\n", encoding="utf-8")
    assert (
        lg.calibrate(path, BASIS).risk_price
        == lg.calibrate("bond:age=65,term=25,spread=5bp", BASIS).risk_price
    )
    path.write_text("contract,age,term,spread\nq-forward,65,25,0.0005\n", encoding="utf-8")
    with pytest.raises(lg.LongevityError, match="row 2: A spread is quoted on survival"):
        lg.calibrate(path, BASIS)


def test_a_bootstrapped_mixtures_members_are_not_counted_as_error():
    members, refits = np.repeat([0, 1, 2], 40), np.tile(np.repeat(np.arange(4), 10), 3)
    sampling = Sampling(240, members, refits)
    values = 100.0 * sampling.members + np.random.default_rng(0).standard_normal(12)[sampling.units]
    means = np.array([values[section].mean() for section in sampling.sections])
    assert sampling.section_error(means, values) == pytest.approx(sampling.standard_error(values))


def test_a_q_forward_that_a_price_of_risk_moves_the_wrong_way_says_so():
    basis = lg.Basis(model="lc", sex="male", paths=0, principle="sharpe", risk_price=0.25)
    found = lg.price(lg.QForward(age=105, term=10), basis)
    assert found.premium_rate < 0 and "tail law steepens" in found.warnings[-1]
