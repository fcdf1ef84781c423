"""Families from outside the package, and the safety of experiments."""

import os
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import vtjax
from tests.own_families import AMH, FAMILIES, Bent, Logistic, Markov
from vtjax import ARMA, DVine, InputError, Model, VTProcess, extend
from vtjax.copulas import Gaussian, Gumbel
from vtjax.margins import Normal
from vtjax.special.elementary import log

U = np.random.default_rng(0).uniform(size=40)
OWN = {"margin": "logistic", "fulcrum": "zero"}
FORMS = {
    "copula": {"model": "dvine", "pairs": ["amh180"], **OWN},
    "process": {"model": "markov", "vtransform": "bent", **OWN},
}


@pytest.fixture
def registered(own_tables):
    for family in FAMILIES:
        vtjax.register(family)


def test_a_cdf_gives_the_density_h_functions_and_tau():
    (u, v), theta = U.reshape(2, -1), 0.7
    copula, below = AMH(theta), 1 - theta * (1 - u) * (1 - v)
    top = 1 + theta * ((1 + u) * (1 + v) - 3) + theta**2 * (1 - u) * (1 - v)
    assert_allclose(copula.log_prob(u, v), np.log(top / below**3))
    assert_allclose(copula.h1(u, v), v * (1 - theta * (1 - v)) / below**2)
    tau = 1 - 2 * (theta + (1 - theta) ** 2 * np.log1p(-theta)) / (3 * theta**2)
    assert copula.tau() == pytest.approx(tau, abs=1e-6)


def test_a_saved_family_opens_only_where_it_is_registered(registered, tmp_path):
    model = Model(Logistic(0.1, 2.0), VTProcess(Markov(0.3), Bent(0.4, 0.2), AMH(0.5)))
    vtjax.FixedResult(model).save(tmp_path / "own.json")
    assert vtjax.load(tmp_path / "own.json").model == model
    del extend.MARGINS["logistic"]
    with pytest.raises(InputError, match=r"knows no 'margin/logistic'.*vtjax\.register"):
        vtjax.load(tmp_path / "own.json")


def test_slips_in_a_family_are_named(registered):
    class Nameless(vtjax.copulas.Copula):
        theta: float = extend.parameter()

    class Empty(Nameless):
        family = "empty"

    class Taken(AMH):
        family = "gumbel"

    cases = {Nameless: "needs a line", Empty: "must define", Taken: "already uses", int: "subclass"}
    for family, message in cases.items():
        with pytest.raises(InputError, match=message):
            vtjax.register(family)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::vtjax.ConvergenceWarning")
@pytest.mark.parametrize("form", FORMS)
def test_own_families_work_in_every_job(registered, returns, form, tmp_path):
    fit = vtjax.fit(returns, **FORMS[form])
    assert fit.converged
    assert fit.loglikelihood == pytest.approx(float(fit.model.log_prob(returns)))
    assert fit.loglikelihood > stats.logistic(*stats.logistic.fit(returns)).logpdf(returns).sum()
    fit.save(tmp_path / "own.json")
    assert vtjax.load(tmp_path / "own.json").forecast().equals(fit.forecast())
    tested = vtjax.backtest(returns, window=400, refit_every=50, **FORMS[form])
    assert tested.failed_fits == 0
    assert tested.pit_tests.loc["u_pit"].min() > 1e-3
    posterior = vtjax.sample(fit, sampler="laplace", chains=1)
    assert (abs(posterior.params - fit.params) < 2 * fit.std_err.fillna(1)).all()


@pytest.mark.slow
def test_families_of_a_script_reach_local_workers(tmp_path):
    script = Path(__file__).with_name("own_families.py").read_text() + (
        f"""
for family in FAMILIES:
    vtjax.register(family)
if __name__ == "__main__":
    x = vtjax.log_returns(vtjax.read_series("example:sp500"))[-500:]
    table = vtjax.batch({{"a": x}}, workers=1, **{FORMS["copula"]})
    print(table["loglikelihood"][0] - vtjax.fit(x, **{FORMS["copula"]}).loglikelihood)
"""
    )
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run(
        [sys.executable, tmp_path / "script.py"], env=os.environ, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("score", "inside", "outside"),
    [
        (lambda p: Gumbel(p).log_prob(0.3, 0.4), 1.1, 0.9),
        (lambda p: DVine([Gumbel(p)]).log_prob(U), 1.1, 0.9),
        (lambda p: ARMA(p[None]).log_prob(U), 0.5, 1.2),
        (lambda p: Normal(0.0, p).log_prob(1.0), 1.0, -1.0),
        (lambda p: vtjax.vtransforms.Linear(p)(0.3), 0.5, 1.5),
        (log, 2.0, -1.0),
    ],
)
def test_outside_its_domain_a_density_is_nan(score, inside, outside):
    score = jax.jit(score)
    assert np.isfinite(score(inside))
    assert np.isnan(score(outside))


def test_parameters_may_vary_over_time_at_every_lag():
    first, second = np.random.default_rng(1).uniform(-0.6, 0.6, (2, len(U)))
    vine, z = DVine([Gaussian(first), Gaussian(second)]), stats.norm.ppf(U)
    # Each h-function has the parameter of the time at which it is taken.
    forward = (z[1:] - first[1:] * z[:-1]) / np.sqrt(1 - first[1:] ** 2)
    backward = (z[:-1] - first[1:] * z[1:]) / np.sqrt(1 - first[1:] ** 2)
    shocks = (forward[1:] - second[2:] * backward[:-1]) / np.sqrt(1 - second[2:] ** 2)
    assert_allclose(vine.pit(U)[2:], stats.norm.cdf(shocks))
    with pytest.raises(InputError, match="one for each step"):
        vine.log_prob(U[:-1])


@pytest.mark.slow
def test_a_simulation_follows_parameters_that_vary():
    rho, scale = jnp.repeat(jnp.array([0.8, -0.8]), 2000), jnp.repeat(jnp.array([1.0, 5.0]), 2000)
    x = Model(Normal(0.0, scale), DVine([Gaussian(rho)])).simulate(jax.random.key(0), 4000)
    for half, wanted in zip(np.split(np.asarray(x), 2), ([0.8, 1], [-0.8, 5]), strict=True):
        assert_allclose([np.corrcoef(half[1:], half[:-1])[0, 1], half.std()], wanted, rtol=0.1)
