import numpy as np
import pytest
from numpy.testing import assert_allclose

import vtjax
from tests.support import dated, paper_returns, published
from vtjax import ARMA, ArmaDVine, CrossDVine, InputError, Model, VTProcess
from vtjax.margins import Normal
from vtjax.models.table import spec_for
from vtjax.vtransforms import Linear

CASES = {
    "arma": (VTProcess(ARMA([0.9], [-0.6]), Linear(0.5)), {"order": 1, "fulcrum": "zero"}),
    "arma-dvine": (
        VTProcess(ArmaDVine("clayton180", [0.9], [-0.6]), Linear(0.5)),
        {"fulcrum": "zero"},
    ),
    "cross-dvine": (
        CrossDVine("clayton180", [0.9], [-0.6], delta_past=0.65, delta_present=0.5),
        {},
    ),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_each_model_is_recovered_and_does_every_job(name, tmp_path):
    process, options = CASES[name]
    truth = vtjax.FixedResult(Model(Normal(0.0, 1.0), process))
    x, options = dated(truth.simulate(500, seed=2)), options | {"model": name, "margin": "normal"}
    fit = vtjax.fit(x, **options)
    assert (fit.converged, fit.model_name, fit.families) == (True, name, truth.families)
    assert np.all(np.abs(fit.params - truth.params) < 3.5 * fit.std_err)

    fit.save(tmp_path / "m.json")
    loaded = vtjax.load(tmp_path / "m.json")
    assert loaded.summary() == fit.summary()
    table = loaded.risk()
    assert table["log_score"].sum() == pytest.approx(fit.loglikelihood)
    assert ((table["return"] < -table["var_0.95"]) == (table["u_pit"] < 0.05)).all()
    assert (table["return"] / table["volatility"]).std() == pytest.approx(1, abs=0.07)
    scores = vtjax.backtest(x, window=450, refit_every=25, **options).table["log_score"]
    first = vtjax.fit(x[:450], **options).update(x[450:475]).risk()["log_score"]
    assert_allclose(scores[:25], first[450:], atol=1e-9)
    second = vtjax.fit(x[25:475], **options).update(x[475:]).risk()["log_score"]
    assert_allclose(scores[25:].mean(), second[450:].mean(), atol=0.01)


@pytest.mark.parametrize("name", ["btcusd", "wti"])
@pytest.mark.slow
def test_vt_arma_matches_the_paper(data_dir, name):
    fit = vtjax.fit(paper_returns(data_dir, name), model="arma", arma=(1, 1), margin="gengamma")
    assert fit.converged
    assert (
        fit.loglikelihood > published(data_dir)[name]["published"]["loglikelihood_vt_arma11"] - 1.5
    )


@pytest.mark.slow
def test_auto_recovers_fading_leverage_and_says_what_it_chose():
    process = CrossDVine("clayton180", [0.9], [-0.6], delta_past=0.7, fade=0.1)
    truth = vtjax.FixedResult(Model(Normal(0.0, 1.0), process))
    x = truth.simulate(6000, seed=1)
    fit = vtjax.fit(x, margin="normal", leverage="fading")
    assert fit.converged
    assert fit.loglikelihood == pytest.approx(float(fit.model.log_prob(x)))
    assert np.all(np.abs(fit.params - truth.params) < 3.5 * fit.std_err)
    assert "auto chose cross-dvine" in fit.summary()
    assert fit.model.predict(x).cdf(fit.params["margin.loc"]) == pytest.approx(0.5)


@pytest.mark.slow
def test_arma_orders_are_chosen_by_aic_and_a_fulcrum_of_zero_models_the_level():
    noise = np.random.default_rng(0).normal(size=501)
    options = {"margin": "normal", "fulcrum": 0}
    fit = vtjax.fit(noise[1:] - 0.6 * noise[:-1], model="arma", **options)
    assert len(fit.order_aic) == 6
    assert fit.params["process.ma[1]"] == pytest.approx(-0.6, abs=0.15)
    vine = vtjax.fit(fit.data, model="arma-dvine", **options)
    assert vine.families[0] == "gaussian"
    assert vine.params["process.ma[1]"] == pytest.approx(-0.6, abs=0.15)


@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ({}, "scaled-dvine"),
        ({"margin": "t", "prior": False}, "scaled-dvine"),
        ({"margin": "burr"}, "cross-dvine"),
        ({"method": "ifm"}, "cross-dvine"),
        ({"margin": "t", "method": "ifm", "fractional": True}, "cross-dvine"),
        ({"signs": True}, "arma-dvine"),
        ({"fulcrum": 0.45}, "arma-dvine"),
        ({"order": 10, "fulcrum": 0.55}, "dvine"),
        ({"method": "tau"}, "dvine"),
    ],
)
def test_auto_takes_the_options_into_account(options, kind):
    assert spec_for(options).name == kind


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "cross-dvine", "signs": True}, "does not apply"),
        ({"model": "arma", "families": ["joe"]}, "families does not apply"),
        ({"model": "dvine", "arma": (1, 1)}, "arma does not apply"),
        ({"model": "arma-dvine", "method": "tau"}, "use the model dvine"),
        ({"model": "arma", "arma": (0, 0)}, "no dependence"),
        ({"model": "arma", "order": 30}, "from 1 to 6"),
    ],
)
def test_options_that_do_not_apply_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        spec_for(options)
