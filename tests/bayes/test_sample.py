import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from scipy.special import ndtr, softmax
from scipy.stats import kstest, norm, truncnorm

import vtjax
from vtjax import ConvergenceWarning, DVine, InputError, Model, VTProcess
from vtjax.bayes import draw as module
from vtjax.copulas import Clayton
from vtjax.margins import Normal
from vtjax.vtransforms import Linear

# The widths of the cells around the levels 0.2, 0.4, 0.5, 0.6 and 0.8.
CELLS = np.array([0.2, 0.15, 0.1, 0.15, 0.2])
weak_on_purpose = pytest.mark.filterwarnings("ignore:These returns show no volatility")


def clayton_terms(u, delta, tau):
    """The survival Clayton log-density of successive linear v-transforms, summed over time."""
    w, theta = np.where(u <= delta, u / delta, (1 - u) / (1 - delta)), 2 * tau / (1 - tau)
    a, b = w[..., :-1], w[..., 1:]
    joint = np.log(a**-theta + b**-theta - 1)
    return np.sum(np.log1p(theta) - (1 + theta) * np.log(a * b) - (2 + 1 / theta) * joint, axis=-1)


def moments(weights, **values):
    means = {name: np.sum(weights * value) for name, value in values.items()}
    sds = {name: np.sum(weights * (values[name] - means[name]) ** 2) ** 0.5 for name in values}
    return pd.DataFrame({"mean": means, "sd": sds})


@pytest.fixture(scope="module")
def exact(returns, posterior):
    """The documented prior times a likelihood written out here, on a grid of midpoints."""
    x, unit = returns.to_numpy(), np.sqrt(np.mean(returns**2))
    loc, log_scale, tau = np.ix_(
        np.linspace(-0.45, 0.45, 17), np.linspace(-0.35, 0.4, 17), np.arange(0.004, 0.4, 0.008)
    )
    law = norm(unit * loc[..., None], unit * np.exp(log_scale)[..., None])
    common = law.logpdf(x).sum(-1) - (loc**2 + (log_scale + 0.2) ** 2 + (tau / 0.3) ** 2) / 2
    deltas = np.array([law.cdf(point) for point in posterior.fulcrum["change_point"]])
    terms = [common + clayton_terms(law.cdf(x), d, tau[..., None]) for d in deltas]
    weights = softmax(terms + np.log(CELLS)[:, None, None, None])
    values = {"margin.loc": unit * loc, "margin.scale": unit * np.exp(log_scale), "lag1.tau": tau}
    return moments(weights, **values, delta=deltas[..., 0]), weights.sum(axis=(1, 2, 3))


def check_against(exact, posterior):
    expected, probability = exact
    found = posterior.summary().loc[expected.index]
    assert np.all(np.abs(found["mean"] - expected["mean"]) < 0.1 * expected["sd"])
    np.testing.assert_allclose(found["sd"], expected["sd"], rtol=0.08)
    np.testing.assert_allclose(posterior.fulcrum["probability"], probability, atol=0.025)
    visits = posterior.draws["change_point"].value_counts(normalize=True)
    visits = visits.reindex(posterior.fulcrum["change_point"], fill_value=0)
    np.testing.assert_allclose(visits, probability, atol=0.04)


def test_gibbs_matches_integration(exact, posterior):
    assert np.sort(exact[1])[-2] > 0.1
    check_against(exact, posterior)


@pytest.mark.parametrize("sampler", ["summed", "metropolis", "laplace"])
@pytest.mark.slow
def test_other_samplers_match_integration_and_gibbs(exact, fit, posterior, sampler):
    other = vtjax.sample(fit, sampler=sampler, chains=2, warmup=100)
    check_against(exact, other)
    pd.testing.assert_frame_equal(other.fulcrum, posterior.fulcrum, atol=0.03)


@pytest.mark.slow
def test_a_misleading_shortlist_changes_nothing(exact, fit, monkeypatch):
    """With the likeliest fulcrums thought unlikely, the weights must make up for it."""
    find = module.find_start
    wrong = np.where(exact[1] > 0.1, -30.0, -1.0)
    monkeypatch.setattr(module, "find_start", lambda *a: find(*a)._replace(log_weights=wrong))
    check_against(exact, vtjax.sample(fit, draws=3000))


@weak_on_purpose
@pytest.mark.slow
def test_ranks_with_own_priors_match_integration(returns, options):
    priors = {"lag1.tau": dist.Uniform(0.15, 0.3), "fulcrum": dist.Beta(4, 2)}
    options = options | {"margin": "empirical"}
    found = vtjax.sample(returns, sampler="laplace", priors=priors, **options)
    u, tau = returns.rank().to_numpy() / 151, np.arange(0.1505, 0.3, 0.001)
    grid = found.fulcrum
    deltas = (150 * grid["level"] + 0.5) / 151
    errors = found.draws["delta"] - np.interp(
        found.draws["change_point"], grid["change_point"], deltas
    )
    assert errors.std() == pytest.approx(np.sqrt(0.22 / 150), rel=0.1)
    prior = np.log(CELLS * grid["level"] ** 3 * (1 - grid["level"])).to_numpy()[:, None]
    weights = softmax(prior + [clayton_terms(u, delta, tau[:, None]) for delta in deltas])
    np.testing.assert_allclose(grid["probability"], weights.sum(axis=1), atol=0.02)
    assert found.draws["lag1.tau"].mean() == pytest.approx(np.sum(weights * tau), abs=0.002)
    assert found.draws["lag1.tau"].between(0.15, 0.3).all()


@weak_on_purpose
@pytest.mark.slow
def test_units_change_nothing_and_the_seed_decides(returns, options, posterior):
    scaled = vtjax.sample(returns / 128, **options).draws
    scaled[["margin.loc", "margin.scale", "change_point"]] *= 128
    pd.testing.assert_frame_equal(scaled, posterior.draws, rtol=1e-9)
    first, second = (posterior.draws.loc[chain, "lag1.tau"] for chain in (0, 1))
    assert abs(first.corr(second)) < 0.15


@pytest.mark.slow
def test_prior_draws_and_their_series(fit, returns):
    prior = vtjax.sample(fit, sampler="prior", priors={"margin.scale": dist.LogNormal(1, 0.2)})
    unit = np.sqrt(np.mean(returns**2))
    assert kstest(prior.draws["lag1.tau"], truncnorm(0, 50 / 52 / 0.3, 0, 0.3).cdf).pvalue > 0.001
    assert kstest(prior.draws["margin.loc"] / unit, ndtr).pvalue > 0.001
    assert kstest((np.log(prior.draws["margin.scale"]) - 1) / 0.2, ndtr).pvalue > 0.001
    series = prior.simulate(150, paths=40)
    locs = [model.margin.loc for model in prior.models(40)]
    assert np.corrcoef(series.mean(axis=0), locs)[0, 1] > 0.9


@pytest.mark.slow
def test_the_grid_is_made_fine_unless_it_was_given():
    truth = Model(Normal(0.0, 1.0), VTProcess(DVine([Clayton(1.0, rotation=180)]), Linear(0.475)))
    x = vtjax.FixedResult(truth).simulate(3000, seed=4)
    form = {"margin": "normal", "pairs": ["clayton180"], "chains": 2, "warmup": 100}
    found = vtjax.sample(x, **form)
    lower, upper = found.summary().loc["delta", ["lower", "upper"]]
    assert lower < 0.475 < upper < lower + 0.06
    assert found.fit.fulcrum_interval() == pytest.approx((lower, upper), abs=0.01)
    with pytest.warns(ConvergenceWarning, match="too coarse"):
        given = vtjax.sample(x, **form, fulcrum=[0.4, 0.45, 0.55])
    assert list(given.fulcrum["level"]) == pytest.approx([0.4, 0.45, 0.55], abs=0.001)
    lower, upper = given.summary().loc["delta", ["lower", "upper"]]
    assert lower < 0.475 < upper


def test_short_or_rough_runs_say_what_to_try(fit):
    with pytest.warns(ConvergenceWarning) as caught:
        vtjax.sample(fit, draws=30, warmup=50, target_accept=0.02)
    messages = " ".join(str(warning.message) for warning in caught)
    for advice in ("higher target_accept", "more warmup", "effective sample size"):
        assert advice in messages
    assert caught[0].filename == __file__


def test_a_bad_approximation_is_flagged(fit, monkeypatch):
    find = module.find_start

    def misplaced(*arguments):
        start = find(*arguments)
        return start._replace(frame=start.frame._replace(centres=start.frame.centres + 0.6))

    monkeypatch.setattr(module, "find_start", misplaced)
    with pytest.warns(ConvergenceWarning, match="Pareto k"):
        vtjax.sample(fit, sampler="laplace")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sampler": "nuts"}, "unknown sampler"),
        ({"chains": 0}, "chains must be"),
        ({"draws": 10**9}, "draws must be"),
        ({"target_accept": 1}, "target_accept"),
        ({"shrinkage": -1}, "shrinkage"),
        ({"margin": "t"}, "margin would have no effect"),
        ({"chain": 2}, "unknown option 'chain'"),
        ({"priors": [1]}, "priors must map"),
        ({"priors": {"lag2.tau": dist.Normal()}}, "lag1.tau, fulcrum"),
        ({"priors": {"lag1.tau": 0.3}}, "NumPyro distribution"),
        ({"priors": {"lag1.tau": dist.Normal(), "lag1.theta": dist.Normal()}}, "two priors"),
        ({"priors": {"lag1.tau": dist.Uniform(-0.5, -0.1)}}, "lag1.tau has no mass"),
        ({"priors": {"fulcrum": dist.Uniform(0.9, 1)}}, "every level"),
    ],
)
def test_bad_arguments(fit, arguments, message):
    with pytest.raises(InputError, match=message):
        vtjax.sample(fit, **arguments)
