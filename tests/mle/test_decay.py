"""Fits with each option of the decay recover a simulated truth, and survive a file."""

import numpy as np
import pytest

import vtjax
from vtjax import ARMA, ArmaDVine, CurvedCrossDVine, InputError, Model, VTProcess
from vtjax.margins import Normal
from vtjax.models.table import spec_for
from vtjax.vtransforms import Degenerate, Power

SEASON = {"sar": [0.6], "sma": [], "period": 4}
VINE = {"model": "arma-dvine", "families": ["gumbel"], "order": 8}
CASES = {
    "seasonal arma": (
        ARMA([0.5], **SEASON),
        {"model": "arma", "arma": (1, 0), "seasonal": (1, 0, 4)},
    ),
    "seasonal vine": (
        ArmaDVine("gumbel", [0.5], order=8, rotate_negative=90, **SEASON),
        VINE | {"arma": (1, 0), "seasonal": (1, 0, 4), "rotate_negative": 90},
    ),
    "fgn": (ArmaDVine("gumbel", hurst=0.75, order=8), VINE | {"fgn": True}),
}


def check_recovery(process, options, path):
    truth = vtjax.FixedResult(Model(Normal(0.0, 1.0), process))
    fit = vtjax.fit(truth.simulate(500, seed=2), margin="normal", **options)
    assert fit.converged
    assert fit.loglikelihood == pytest.approx(float(fit.model.log_prob(fit.data)))
    assert np.all(np.abs(fit.params - truth.params) < 3.5 * fit.std_err)
    fit.save(path / "m.json")
    assert vtjax.load(path / "m.json").summary() == fit.summary()
    return fit


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_level_with_each_decay(name, tmp_path):
    process, options = CASES[name]
    check_recovery(VTProcess(process, Degenerate(0)), options | {"fulcrum": 0}, tmp_path)


@pytest.mark.slow
def test_curved_cross_pairs(tmp_path):
    curves = {"past": Power(0.6, 1.2, 0.9), "present": Power(0.5, 1.0, 1.0)}
    process = CurvedCrossDVine("clayton180", [0.6], order=1, **curves)
    options = {"families": ["clayton180"], "arma": (1, 0), "order": 1, "vtransform": "power"}
    check_recovery(process, options | {"model": "cross-dvine"}, tmp_path)


@pytest.mark.slow
def test_a_tolerance_shortens_the_vine():
    truth = Model(Normal(0.0, 1.0), ArmaDVine("gumbel", [0.7], [-0.3], order=8))
    x = vtjax.FixedResult(truth).simulate(500, seed=2)
    fit = vtjax.fit(x, **VINE, margin="normal", fulcrum=0, tau_tolerance=0.02)
    assert 1 < fit.order < 8
    assert abs(fit.model.process.volatility.tau()[-1]) >= 0.02
    assert fit.loglikelihood == pytest.approx(float(fit.model.log_prob(x)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "arma", "seasonal": 12}, "such as \\(1, 0, 12\\)"),
        ({"model": "arma", "seasonal": (0, 0, 12)}, "both seasonal orders are 0"),
        ({"model": "arma-dvine", "fgn": True, "fractional": True}, "not both"),
        ({"model": "dvine", "tau_tolerance": 0.1}, "does not apply"),
        (
            {"model": "cross-dvine", "vtransform": "power", "leverage": "fading"},
            "constant leverage",
        ),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        spec_for(options)
