"""A portfolio's forecasts, against closed forms, single series and brute force."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import vtjax
from tests.support import dated
from vtjax import ARMA, DataWarning, FixedResult, InputError, Model, MovingCorrelation
from vtjax.margins import Normal

S = np.array([[1, 0.6, 0.3], [0.6, 1, -0.1], [0.3, -0.1, 1]])
# Returns so small that profits are linear in them.
SIZES, AMOUNTS = np.array([1.0, 2.0, 0.5]) * 1e-4, np.array([5e6, -1e6, 3e6])


def normal_book(df=None):
    x = dated(np.random.default_rng(0).normal(size=60)) * 1e-4
    assets = {
        n: FixedResult(Model(Normal(0.0, s), ARMA()), scale=1, data=x)
        for n, s in zip("ABC", SIZES, strict=True)
    }
    return vtjax.PortfolioResult(
        assets, MovingCorrelation(S, df), dict(zip("ABC", AMOUNTS, strict=True))
    )


def test_normal_margins_with_constant_correlations_have_a_closed_form():
    ahead, exposures = normal_book().forecast(3), AMOUNTS * SIZES
    for row in ahead.table.itertuples():
        z, root = stats.norm.ppf(row.level), np.sqrt(row.horizon)
        factor, sd = root * stats.norm.pdf(z) / (1 - row.level), np.sqrt(exposures @ S @ exposures)
        assert abs(row.money_var - root * z * sd) < 4 * row.money_var_se < 0.06 * row.money_var
        assert abs(row.money_es - factor * sd) < 4 * row.money_es_se < 0.06 * row.money_es
        parts = ahead.contributions.query("horizon == @row.horizon and level == @row.level")
        assert parts["money_es"].sum() == pytest.approx(row.money_es)
        assert_allclose(
            parts["money_es"], factor * exposures * (S @ exposures) / sd, atol=0.04 * row.money_es
        )
        assert_allclose(parts["standalone_es"], factor * np.abs(exposures), rtol=0.04)
        assert_allclose(parts["standalone_var"], root * z * np.abs(exposures), rtol=0.04)
        assert row.diversification == pytest.approx(parts["standalone_es"].sum() - row.money_es)


@pytest.mark.parametrize("df", [None, 4.0])
def test_a_stress_is_the_conditional_law(df):
    found = normal_book(df).stress("a", np.expm1(-2.5e-4), [0.95])
    # By brute force: the draws in which A's PIT is close to that of the stress.
    y = stats.multivariate_t(shape=S, df=df or 1e6, seed=0).rvs(2_000_000)
    law = stats.t(df or 1e6)
    near = np.abs(y[:, 0] - law.ppf(stats.norm.cdf(-2.5))) < 0.12
    z = stats.norm.ppf(law.cdf(y[near]))
    z[:, 0] = -2.5
    losses = -z * AMOUNTS * SIZES
    assert found.probability == pytest.approx(stats.norm.cdf(-2.5))
    assert_allclose(found.losses, losses.mean(axis=0), atol=20)
    assert found.table["money_var"][0] == pytest.approx(np.quantile(losses.sum(1), 0.95), rel=0.04)
    assert "If A falls by 0.0249969%" in found.summary()


def test_one_asset_agrees_with_its_own_forecast(book, assets):
    alone = vtjax.fit(assets["C"]).forecast(3, position=-3e5)
    for ahead in (
        vtjax.portfolio(assets, {"C": -3e5}).forecast(),
        book.forecast(3, positions={"C": -3e5}),
    ):
        table = ahead.table.join(alone.add_suffix("_alone"))
        for name in "money_var", "money_es":
            errors = np.hypot(table[f"{name}_se"], table[f"{name}_se_alone"])
            assert (np.abs(table[name] - table[f"{name}_alone"]) < 4 * errors).all()
        assert_allclose(table["diversification"], 0, atol=1e-6)
        assert list(table["date"]) == list(table["date_alone"])


def test_the_public_paths_give_the_later_days_and_agree_with_the_first(book):
    ahead, paths = book.forecast(3, [0.95]), book.simulate_ahead(3)
    losses = -book.positions.to_numpy() @ np.expm1(paths.cumsum(axis=0) / 100)
    assert list(ahead.table["money_var"][1:]) == pytest.approx(
        np.quantile(losses[1:], 0.95, axis=1)
    )
    assert ahead.table["money_var"][0] == pytest.approx(np.quantile(losses[0], 0.95), rel=0.04)


@pytest.mark.slow
def test_the_pure_model_is_the_result_s(book):
    pits = book.model.pit(book.returns)
    assert_allclose(pits[book.returns["B"].notna().to_numpy(), 1], book.assets["B"].risk()["u_pit"])
    assert_allclose(book.copula.next_correlation(pits), book.correlation(), atol=1e-5)


def test_holidays_and_a_short_history_are_used_and_told(book):
    assert book.returns.count().to_dict() == {"A": 479, "B": 476, "C": 379}
    assert_allclose(book.copula.target[np.triu_indices(3, 1)], 0.5, atol=0.1)
    text = " ".join(book.forecast().summary().split())
    for words in "C starts later", "On 3 of 479 days", "one currency", "no greatest loss":
        assert words in text
    assert "t copula" in book.summary()


def test_a_saved_book_follows_new_days(book, assets, tmp_path):
    early = replace(book, assets={n: a.update(assets[n][:-5]) for n, a in book.assets.items()})
    early.save(path := tmp_path / "book.json")
    loaded = vtjax.load(path).update({name: x[-5:] for name, x in assets.items()})
    pd.testing.assert_frame_equal(loaded.forecast().table, book.forecast().table)
    with pytest.raises(InputError, match="B: Returns are missing"):
        early.update({n: x[-2 if n == "B" else -5 :] for n, x in assets.items()})
    with pytest.raises(InputError, match="no returns for C"):
        early.update({name: assets[name] for name in "AB"})
    stale = early.update({n: x[:-3] if n == "A" else x for n, x in assets.items()})
    with pytest.warns(DataWarning, match="prices of A end on 2021-10-28"):
        stale.forecast()
    content = json.loads(path.read_text())
    content["copula"]["target"][0][1] = 2
    path.write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"damaged.*positive definite"):
        vtjax.load(path)


def test_a_failed_fit_stays_in_doubt(book, assets, tmp_path, monkeypatch):
    monkeypatch.setattr("vtjax.mle.optimiser.MAX_ITERATIONS", 1)
    with pytest.warns(UserWarning, match="did not converge"):
        failed = vtjax.portfolio({name: x[:-1] for name, x in assets.items()}, book.positions)
    failed.save(path := tmp_path / "book.json")
    later = vtjax.load(path).update(assets)
    assert (book.failures, later.failures) == ((), failed.failures)
    assert [note.split(" did not")[0] for note in later.failures] == [
        "A, B, C: The fit",
        "The fit of the correlations",
    ]


def test_legs_that_nearly_cancel(assets):
    noise = 0.03 * assets["B"].reindex(assets["A"].index, fill_value=0.1).to_numpy()[::-1]
    pair = {"A": assets["A"], "twin": assets["A"] + noise, "C": assets["C"]}
    book = vtjax.portfolio(pair, {"A": 1e6, "twin": -1e6, "C": 0}, scale=100)
    with pytest.warns(DataWarning) as caught:
        var = book.forecast(levels=[0.95]).table["money_var"][0]
    assert "nearly cancel" in str(caught[0].message)
    assert "A with twin" in str(caught[1].message)
    assert var == pytest.approx(1e4 * np.quantile(noise, 0.95), rel=0.6)


def test_a_halt_does_not_talk_the_correlation_down(book, assets):
    halted = assets["A"].copy()
    halted.iloc[-60:] = 0
    with pytest.warns(DataWarning, match="A: The price has not moved|A: 60 of"):
        found = vtjax.portfolio(assets | {"A": halted}, book.positions, scale=100)
    assert found.correlation().loc["A", "B"] == pytest.approx(0.5, abs=0.15)
    assert "A (59 days)" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("change", "held", "message"),
    [
        (lambda a: a, {"A": 1, "BB": 1}, "no prices for BB. Did you mean B"),
        (lambda a: a | {"B": a["B"][-40:]}, None, "B cannot be used: Too few returns"),
        (lambda a: a | {"B": a["B"].to_numpy()}, None, "no dates for B"),
        (lambda a: a | {"B": a["B"].resample("W").sum()}, None, "B cover longer periods"),
        (lambda a: a | {"B": a["B"].shift(2000, "B")}, None, "shares only 0 days"),
    ],
)
def test_no_asset_is_left_out(assets, change, held, message):
    with pytest.raises(InputError, match=message):
        vtjax.portfolio(change(assets), held or {"A": 1, "B": 1}, scale=100)


def test_other_mistakes(book, assets):
    with pytest.raises(InputError, match="Give scale=100"):
        vtjax.portfolio({"A": assets["A"].to_numpy()}, {"A": 1})
    with pytest.raises(InputError, match="no model of D"):
        book.forecast(positions={"D": 1})
    with pytest.raises(InputError, match=r"such as -0\.1"):
        book.stress("A", -10)
    with pytest.raises(InputError, match="one in ten billion"):
        normal_book().stress("A", -0.5)
