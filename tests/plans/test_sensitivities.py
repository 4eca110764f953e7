import pytest

import longevity as lg
from longevity.plans.valuation import portfolio
from longevity.support.cache import clear_caches

ANNUITY = lg.Annuity(age=70, term=20, notional=100)


@pytest.fixture(scope="module")
def basis(basis):
    return basis.replace(paths=200)


@pytest.mark.parametrize("compounding", ["annual", "continuous"])
def test_rate_sensitivities_agree_with_repricing_on_a_shifted_curve(compounding, basis):
    def on(shift):
        return basis.replace(curve={1: 0.01 + shift, 20: 0.03 + shift}, compounding=compounding)

    bond = lg.SSwap(age=70, term=20, strike=0.3, notional=-5)
    down, middle, up = (lg.price(bond, on(shift)).price for shift in (-1e-4, 0, 1e-4))
    found = lg.sensitivities(bond, on(0))
    assert found.dv01 == pytest.approx((down - up) / 2, rel=1e-4)
    assert found.duration == pytest.approx((down - up) / 2e-4 / middle, rel=1e-4)
    assert found.convexity == pytest.approx((down - 2 * middle + up) / 1e-8 / middle, rel=1e-3)


def test_deltas_add_up_to_the_effect_of_a_mortality_factor(basis):
    found = lg.sensitivities(ANNUITY, basis)
    down, up = (lg.price(ANNUITY.replace(mortality_factor=each), basis).price for each in (0.999, 1.001))
    assert found.delta == pytest.approx((up - down) / 0.002, rel=1e-4)
    assert list(found.deltas) == list(range(70, 90))
    assert sum(found.deltas.values()) == pytest.approx(found.delta, rel=1e-4)


def test_a_q_forward_keeps_its_strike_and_has_one_key(basis):
    found = lg.sensitivities("q-forward:age=75,term=11,notional=10", basis, key_ages="70, 75, 80")
    assert (found.value, found.duration) == (0, None)
    assert found.key_q_durations == pytest.approx({70: 0, 75: -10 / 1.02**11, 80: 0})
    assert found.deltas == pytest.approx({75: -10 * found.contract.strike / 1.02**11})


def test_vega_is_that_of_a_lognormal_rate(basis):
    """With volatility scaled by v, E[q] is in proportion to exp(v² Var(log q) / 2)."""
    forward, basis = "q-forward:age=60,term=5", basis.replace(rate=0)
    price = lg.price(forward, basis)
    assert lg.sensitivities(forward, basis).vega == pytest.approx(
        -(price.std_dev**2) / price.strike, rel=0.03
    )
    assert lg.sensitivities("s-cap:age=65,term=10", basis).vega > 0


def test_a_plan_of_one_member_has_the_annuitys_sensitivities(basis):
    own, annuity = (
        lg.sensitivities(each, basis) for each in ([{"age": 70, "term": 20, "amount": 100}], ANNUITY)
    )
    for name in ("value", "duration", "dv01", "convexity", "vega", "deltas", "key_q_durations"):
        assert getattr(own, name) == pytest.approx(getattr(annuity, name), rel=1e-5)


def test_keys_by_cohort_share_out_the_whole_duration(basis):
    members = [{"age": age, "amount": 1, "term": 20} for age in (65, 68, 70, 75)]
    found = lg.sensitivities(members, basis)
    cells = {(each.cohort_age, each.age): each.value for each in found.cohort_key_q_durations}
    assert sum(cells.values()) == pytest.approx(sum(found.key_q_durations.values()), rel=1e-3)
    assert cells[75, 85] == pytest.approx(lg.sensitivities(members[3:], basis).key_q_durations[85], rel=1e-6)
    assert found.cohort_key_q_durations[0].born == 1948


def test_a_pooled_plans_sensitivities_are_close_to_the_exact_ones(mixed_plan, monkeypatch):
    members, basis = mixed_plan(8), lg.Basis(model="lc", paths=0)
    pooled = lg.sensitivities(members, basis, key_cohorts=[60])
    monkeypatch.setattr(portfolio, "EXACT_CELLS", 10**9)
    clear_caches()
    exact = lg.sensitivities(members, basis, key_cohorts=[60])
    clear_caches()
    assert pooled.members.valuation != exact.members.valuation
    for name in ("duration", "convexity", "delta"):
        assert getattr(pooled, name) == pytest.approx(getattr(exact, name), rel=5e-4)
    largest = max(map(abs, exact.key_q_durations.values()))
    assert pooled.key_q_durations == pytest.approx(exact.key_q_durations, abs=1e-3 * largest)
    assert pooled.deltas == pytest.approx(exact.deltas, abs=5e-3 * max(map(abs, exact.deltas.values())))


@pytest.mark.parametrize(
    "keys",
    [
        {"model": "m7"},
        {
            "valuation_date": "2014-09-01",
            "base_table": "soa:3534|soa:3533",
            "improvement": 0.01,
            "base_year": 2010,
        },
    ],
)
def test_a_pooled_plans_gradient_is_what_bumping_each_age_gives(keys, mixed_plan, monkeypatch):
    members, basis = mixed_plan(30), lg.Basis(paths=40, **keys)
    quick = lg.sensitivities(members, basis, key_cohorts=[60, 70])
    monkeypatch.setattr(portfolio.Liability, "gradient", lambda *_: None)
    bumped = lg.sensitivities(members, basis, key_cohorts=[60, 70])
    assert quick.delta != bumped.delta and quick.delta == pytest.approx(bumped.delta, rel=2e-5)
    assert quick.deltas == pytest.approx(bumped.deltas, rel=1e-4, abs=1e-7 * abs(bumped.delta))
    assert quick.key_q_durations == pytest.approx(bumped.key_q_durations, rel=2e-3)
    for ours, theirs in zip(quick.cohort_key_q_durations, bumped.cohort_key_q_durations, strict=True):
        assert ours.value == pytest.approx(theirs.value, rel=2e-3)


def test_a_misspelt_contract_is_not_taken_for_a_file():
    with pytest.raises(lg.LongevityError, match="Did you mean 'annuity'"):
        lg.sensitivities("anuity:age=65")
