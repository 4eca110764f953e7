import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import longevity as lg
from longevity.engine.stages import fitted
from longevity.engine.study import study_of
from longevity.mortality.models.ensemble import model as ensemble
from longevity.mortality.models.ensemble.local_trend import Prior
from longevity.mortality.projection.coupling import NO_INNOVATIONS
from longevity.mortality.projection.factors import FactorProjection
from longevity.mortality.projection.law import Dynamics
from longevity.mortality.projection.noise import PAIRS, Noise
from longevity.mortality.projection.wandering import Influence, WanderingWalk
from longevity.support.cache import clear_caches
from tests.support import synthetic

ANNUITY = lg.Annuity(age=65)
DANES = lg.Basis(paths=2_000)
HMD = ("BEL", "CAN", "CZE", "DNK", "FRATNP", "GBR_NP", "IRL", "ISL", "ITA", "JPN", "LVA", "POL", "PRT", "USA")


def central(basis, youngest=None):
    return study_of(basis, youngest=youngest).simulation.central().block(0)


def price(basis):
    return lg.price(ANNUITY, basis).price


def scaled(made, factors):
    """The same population with its rates multiplied, and no randomness in its deaths."""
    rates = made.rates * factors
    return made._replace(rates=rates, deaths=rates * made.exposure)


@pytest.fixture
def basis_of(tmp_path):
    def write(made, **keys):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        return lg.Basis(data=made.write(path), **{"paths": 0} | keys)

    return write


def test_it_is_the_default_for_counts_and_lee_carter_for_rates_alone(tmp_path):
    assert lg.fit().model == "ensemble"
    made = synthetic()
    rows = [f"{t},{x},{made.rates[i, j]}" for j, t in enumerate(made.years) for i, x in enumerate(made.ages)]
    (path := tmp_path / "rates.csv").write_text("\n".join(["year,age,mx", *rows]), encoding="utf-8")
    assert lg.fit(lg.Basis(data=path)).model == "lc"
    with pytest.raises(lg.LongevityError, match=r"rates alone\. Use model lc"):
        lg.fit(lg.Basis(data=path, model="ensemble"))


def test_a_historical_trend_is_carried_on_for_fifty_years(basis_of):
    """The old gain a little, since cohorts bring with them some of the faster improvement of younger ages."""
    made = synthetic(volatility=0, noise=False)
    ages, yearly = np.array([60, 70, 85]), (made.rates[:, -1] / made.rates[:, -2])
    for years, tolerance in ((1, 0.005), (10, 0.02), (50, 0.07)):
        expected = (made.rates[:, -1] * yearly**years)[ages - 55]
        assert central(basis_of(made, long_term_rate="historical")).hazard(ages, years - 1)[
            0
        ] == pytest.approx(expected, rel=tolerance)


def test_a_historical_trend_adds_no_improvement_that_the_data_lack(basis_of):
    made = synthetic(volatility=0, noise=False)
    for yearly in (1.0, 1.01):
        rates = made.rates[:, :1] * yearly ** np.arange(len(made.years))
        hazards = central(basis_of(scaled(made, rates / made.rates), long_term_rate="historical")).hazard(
            70, [0, 30]
        )[0]
        assert hazards[1] / hazards[0] == pytest.approx(yearly**30, rel=0.01)


def test_after_a_break_it_follows_the_new_trend_and_then_returns_to_the_long_one(basis_of):
    made = synthetic(volatility=0, noise=False)
    stalled = basis_of(scaled(made, np.exp(0.02 * np.maximum(made.years - 2003, 0))))
    first, last = -np.diff(np.log(central(stalled).hazard(72, [0, 1, 60, 61])[0]))[::2]
    result = lg.fit(stalled)
    assert abs(first) < 0.005
    assert 1 - np.exp(-last) == pytest.approx(result.terms["long_run_improvement"][72])
    assert 0.01 < last < 0.015
    weights = result.details["weights"]
    assert weights["cohort 2006-2015"] > weights["cohort 1986-2015"]


def test_a_cohort_keeps_most_of_its_own_effect(basis_of):
    made = synthetic(volatility=0, noise=False)
    marked = scaled(made, np.where(made.years - made.ages[:, None] == 1945, 1.1, 1))
    ratios = central(basis_of(marked)).hazard([72, 73, 74], 2) / central(basis_of(made)).hazard(
        [72, 73, 74], 2
    )
    assert 1.06 < ratios[0, 1] / ratios[0, [0, 2]].mean() < 1.1


def test_years_with_no_weight_change_nothing(basis_of):
    made = synthetic()
    spoiled = made._replace(
        deaths=made.deaths * np.where(np.isin(made.years, [1981, 2008, 2014, 2015]), 2, 1)
    )
    keys = {"years": "1985-2014", "exclude_years": "2008, 2014"}
    assert price(basis_of(made, **keys)) == price(basis_of(spoiled, **keys))


def test_a_small_population_is_smoothed(basis_of):
    """With about 100 deaths a year, some ages have none in the last ten years."""
    for seed in range(3):
        made = synthetic(seed, lives=100, volatility=0)
        truth = price(basis_of(scaled(made, 1), model="lc"))
        assert price(basis_of(made)) == pytest.approx(truth, rel=0.06)
        assert (np.diff(central(basis_of(made)).hazard(np.arange(55, 90, 3), 0)[0]) > 0).all()


def test_the_fit_is_reported_in_full():
    result = lg.fit()
    terms, weights, errors = result.terms, result.details["weights"], result.details["past_errors"]
    assert result.converged and result.plausible
    assert 100 < result.parameters < 41 + 3 * 30 + 70
    assert result.deviance == pytest.approx((result.residuals**2).sum().sum())
    assert result.aic < lg.fit(lg.Basis(model="lc")).aic
    period = terms["kappa1"][2000] + sum(terms[f"beta{i}"][70] * terms[f"kappa{i}"][2000] for i in (2, 3))
    rebuilt = terms["alpha"][70] + period + terms["gamma"][1930]
    assert np.log(result.fitted_rates.loc[70, 2000]) == pytest.approx(rebuilt)
    assert len(weights) == 6 and sum(weights.values()) == pytest.approx(1)
    assert sorted(weights, key=weights.get) == sorted(errors, key=errors.get, reverse=True)


def test_an_implausible_member_is_dropped_unless_all_are(basis_of, monkeypatch):
    monkeypatch.setattr(ensemble, "_flaw", lambda member, _: "Odd." if "2006" in member.model else None)
    basis = basis_of(synthetic(11))
    assert lg.fit(basis).details["dropped"] == {"cohort 2006-2015": "Odd.", "age-cohort 2006-2015": "Odd."}
    assert len(fitted(basis).fit.members()) == 4
    monkeypatch.setattr(ensemble, "_flaw", lambda *_: "Odd.")
    assert len(fitted(basis_of(synthetic(12))).fit.members()) == 6


def test_mortality_that_falls_with_age_is_called_implausible(basis_of):
    made = synthetic(noise=False)
    result = lg.fit(basis_of(scaled(made, np.where(made.ages >= 75, 0.3, 1)[:, None])))
    assert not result.plausible


def test_a_short_history_falls_back_and_says_so():
    result = lg.fit(DANES.replace(years="2005-2012"))
    assert result.details == {"weights": {"cohort 2005-2012": 0.5, "age-cohort 2005-2012": 0.5}}
    assert any("only 8 years" in each and "equal weights" in each for each in result.warnings)


def test_least_squares_is_refused_and_another_process_is_said_to_be_unused():
    with pytest.raises(lg.LongevityError, match="choose a model such as lc"):
        lg.fit(lg.Basis(model="ensemble", estimator="least-squares"))
    result = lg.price(ANNUITY, DANES.replace(model="ensemble", period_process="arima"))
    assert "The model ensemble does not use period_process." in result.warnings


def test_the_resolved_basis_gives_the_same_numbers():
    for basis in (DANES, DANES.replace(exclude_years="2011-2012", sex="male")):
        result = lg.price(ANNUITY, basis)
        assert price(lg.Basis(**result.basis.to_dict())) == result.price


def test_an_actual_jump_off_starts_from_the_observed_rates():
    rates = fitted(DANES).fit.window.data.rates[:, -1]
    ages = np.arange(55, 96)
    misses = [
        np.log(central(DANES.replace(jump_off=start)).hazard(ages, 0)[0] / rates).std()
        for start in ("actual", "fitted")
    ]
    assert misses[0] < misses[1]
    assert np.log(
        central(DANES.replace(jump_off="actual")).hazard(ages, 0)[0] / rates
    ).mean() == pytest.approx(-0.03, abs=0.015)


def test_each_source_of_uncertainty_can_be_set():
    full, known, refitted = (
        lg.price(ANNUITY, DANES.replace(**keys))
        for keys in ({}, {"drift_uncertainty": False}, {"bootstrap": 24})
    )
    assert known.std_dev < 0.8 * full.std_dev
    assert refitted.price != full.price
    for other in (known.price, refitted.price, price(DANES.replace(paths=0))):
        assert other == pytest.approx(full.price, rel=0.005)


@pytest.mark.parametrize(("principle", "risk_price"), [("sharpe", 0.2), ("esscher", 10)])
def test_a_price_of_risk_lowers_mortality_at_every_age_and_alike_in_every_member(principle, risk_price):
    ages, shifts = np.arange(55, 96), []
    for member in study_of(DANES).home.forecaster.members:
        plain, loaded = (
            member.projection.surface(Noise(), dynamics).hazard(ages, np.full(41, 2022))
            for dynamics in (Dynamics(2013), Dynamics(2013, principle, risk_price))
        )
        shifts.append(np.log(loaded / plain))
    assert np.max(shifts) < -0.01
    assert np.ptp(shifts, axis=0).max() < 1e-12


def test_the_sexes_stay_correlated():
    scenarios = study_of(DANES, sexes=["female", "male"]).simulation.block(0)
    women, men = (scenarios.of(sex).survival(65, 50).sum(axis=1) for sex in ("female", "male"))
    assert np.corrcoef(women, men)[0, 1] > 0.7


def test_covering_young_lives_hardly_moves_a_pensioner():
    assert price(DANES.replace(ages="20-95", paths=0)) == pytest.approx(
        price(DANES.replace(paths=0)), rel=0.01
    )


def test_a_first_price_imports_neither_scipy_nor_pandas():
    code = (
        "import sys, longevity as lg; assert lg.price(lg.Annuity(age=65)).basis.model == 'ensemble';"
        "sys.exit('scipy' in sys.modules or 'pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


WALK = WanderingWalk(2000, np.array([-0.02]), np.array([[0.02]]), np.array([0.006]), 0.9, NO_INNOVATIONS)
NOISE = Noise(1, 0, slice(PAIRS), 2 * PAIRS)


def test_the_walk_has_the_variance_of_the_prior_that_it_mirrors():
    paths = WALK.simulate(40, NOISE, Dynamics(2000))[:, 0]
    expected = np.diag(Prior(memory=-1 / np.log(0.9), step=0.02).lasting(41, 0, 0.006))[1:]
    assert paths.var(axis=1) == pytest.approx(expected, rel=0.06)
    assert paths.mean(axis=1) == pytest.approx(-0.02 * np.arange(1, 41))
    assert np.array_equal(WALK.simulate(7, NOISE, Dynamics(2000))[:, 0], paths[:7])


def test_the_one_year_view_is_what_the_first_year_predicts():
    full = WALK.simulate(30, NOISE, Dynamics(2000))[:, 0]
    view = WALK.simulate(30, replace(NOISE, only_year=2000), Dynamics(2000, one_year=True))[:, 0]
    assert view[0].std() == pytest.approx(full[0].std(), rel=0.03)
    assert np.polyfit(view[0], view[-1], 1)[0] == pytest.approx(np.polyfit(full[0], full[-1], 1)[0], rel=0.15)


def test_a_parameter_is_learnt_from_the_years_surprise_and_a_shock_is_seen():
    lasting = Influence(np.array([[1.0], [0.5], [0.0]]), np.array([0.03]), 0, is_parameter=True)
    passing = Influence(
        np.array([[1.0, 0], [-1, 1], [0, -1], [0, 0]]), np.array([0.05]), 1, is_parameter=False
    )
    walk = replace(WALK, wander=np.zeros(1), influences=(lasting, passing))
    full = walk.simulate(9, NOISE, Dynamics(2000))[:, 0]
    assert full.var(axis=1)[[0, 8]] == pytest.approx(
        [0.02**2 + 0.03**2 + 0.05**2, 9 * 0.02**2 + 0.045**2], rel=0.06
    )
    assert np.array_equal(walk.simulate(2, NOISE, Dynamics(2000))[:, 0], full[:2])
    view = walk.simulate(9, replace(NOISE, only_year=2000), Dynamics(2000, one_year=True))[:, 0]
    surprise = 0.02**2 + 0.03**2
    assert view[0].var() == pytest.approx(full[0].var(), rel=0.06)
    assert view[1:].var(axis=1) == pytest.approx((surprise + 0.5 * 0.03**2) ** 2 / surprise, rel=0.06)
    assert walk.with_known_parameters.influences == (passing,)


@pytest.mark.shared
@pytest.mark.parametrize("code", HMD)
def test_it_projects_every_population_sensibly_from_its_latest_year(shared, code):
    for sex, youngest in (("female", 55), ("male", 20)):
        basis = lg.Basis(data=shared / "data" / "hmd" / code, sex=sex, paths=0)
        # Portuguese men born about 1980 have done so much better than their elders that the check objects.
        assert study_of(basis, youngest=youngest).is_plausible != ((code, sex) == ("PRT", "male"))
        assert study_of(basis).is_plausible
        scenarios = central(basis, youngest)
        improvement = np.log(scenarios.hazard([65, 80, 95], 0) / scenarios.hazard([65, 80, 95], 55)) / 55
        assert improvement.min() > 0 and improvement.max() < 0.035
        (at_70,) = (each for each in lg.forecast(basis, age=70).improvements if each.age == 70)
        assert 0.01 < at_70.far < 0.022


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"drift_uncertainty": False, "jump_off": "actual"},
        {"principle": "sharpe", "risk_price": 0.3, "valuation_date": "2014-04-01"},
    ],
)
def test_members_that_share_their_indices_give_the_paths_that_each_would_alone(keys, monkeypatch):
    def hazards():
        clear_caches()
        study = study_of(lg.Basis(paths=301, **keys), sexes=["female", "male"])
        simulation = study.market.risk_adjusted if "principle" in keys else study.simulation
        blocks = [each.block(0).of("male") for each in (simulation, simulation.central())]
        cells = np.vstack([each.cells([60, 80, 99, 100, 120], [0, 50, 2, 2, 9]) for each in blocks])
        return simulation.populations[1][1].joined, cells

    joined, together = hazards()
    monkeypatch.setattr(FactorProjection, "joined", lambda *_: None)
    not_joined, apart = hazards()
    clear_caches()
    assert joined and not not_joined
    assert together == pytest.approx(apart, rel=1e-11)
