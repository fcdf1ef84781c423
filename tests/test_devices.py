"""What can be checked without a GPU: lowering for one, float32, and several host devices."""

import os
import re
import subprocess
import sys
from pathlib import Path
from unittest import mock

import jax
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from numpy.testing import assert_allclose, assert_array_equal

import vtjax
from tests.support import TRUE_FORM, TRUTH, cases
from vtjax import ARMA, CrossDVine, DVine, Model, VTProcess
from vtjax.copulas import Clayton, Frank, Gaussian, Gumbel, Joe
from vtjax.margins import Burr, GenGamma, Normal, SkewT, StudentT
from vtjax.mle import likelihood, optimiser
from vtjax.vtransforms import Linear, Power

VINE = DVine([Gumbel(1.3), Clayton(0.3, rotation=180), Frank(0.8), Gaussian(0.1), Joe(1.1)])
MODELS = {
    "dvine": Model(GenGamma(1.5, 0.8, 0.9, 1.2, 0.9, 1.1, 0.52), VTProcess(VINE, Linear(0.45))),
    "gvt": Model(
        StudentT(4.0, 0.05, 0.8),
        VTProcess(DVine([Gumbel(1.3)] * 2), Power(0.45, 1.2, 0.9), signs=Frank(0.5)),
    ),
    "arma": Model(
        Burr(2.0, 1.3, 1.4, 2.5, 1.2, 1.6, 0.52), VTProcess(ARMA([0.9], [-0.7]), Linear(0.5))
    ),
    "cross-dvine": Model(
        SkewT(6.0, -0.1),
        CrossDVine("clayton180", [0.95], [-0.85], delta_past=0.6, fade=0.1, order=20),
    ),
}
X = np.random.default_rng(0).standard_t(5, 300)
value_and_gradient = jax.jit(jax.value_and_grad(Model.log_prob))


def host_calls(function, *args):
    """Lower `function` for CUDA, and list whatever in it would go back to the host."""
    exported = jax.export.export(function, platforms=["cuda"])(*args)
    assert exported.platforms == ("cuda",)
    return re.findall(r"callback|stablehlo\.(?:send|recv|infeed|outfeed)", exported.mlir_module())


@pytest.mark.parametrize("name", MODELS)
def test_the_likelihood_and_its_gradient_lower_for_cuda(name):
    assert host_calls(value_and_gradient, MODELS[name], X) == []


@pytest.mark.slow
def test_a_batch_of_gradients_of_a_constant_model():
    model, series = MODELS["dvine"], X.reshape(3, 100)
    found = jax.jit(jax.vmap(lambda x: value_and_gradient(model, x)))(series)
    last = jax.tree.map(lambda rows: rows[-1], found)
    assert_allclose(ravel_pytree(last)[0], ravel_pytree(value_and_gradient(model, series[-1]))[0])


def test_the_optimiser_step_lowers_for_cuda(returns):
    with (
        mock.patch.object(likelihood, "_kernel", wraps=likelihood._kernel) as kernel,
        mock.patch.object(optimiser, "_update", wraps=optimiser._update) as update,
    ):
        vtjax.fit(returns, fulcrum="zero", **TRUE_FORM)

    # Export cannot serialise the arguments' classes, so the step closes over them.
    def step():
        return likelihood._kernel(*kernel.call_args.args), optimiser._update(*update.call_args.args)

    assert host_calls(jax.jit(step)) == []


@pytest.mark.parametrize("name", cases(MODELS, str, slow=("dvine", "gvt", "cross-dvine")))
def test_float32_agrees_with_float64(name):
    # Both start from numbers that float32 holds exactly, so only the arithmetic differs.
    single = jax.tree.map(np.float32, (MODELS[name], X))
    value, gradient = value_and_gradient(*jax.tree.map(np.float64, single))
    with jax.enable_x64(False):
        rough_value, rough_gradient = value_and_gradient(*single)
        rough_gradient = np.asarray(ravel_pytree(rough_gradient)[0])
    gradient = ravel_pytree(gradient)[0]
    assert (value.dtype, rough_value.dtype) == (np.float64, np.float32)
    assert_allclose(np.asarray(rough_value), value, rtol=1e-5, equal_nan=False)
    assert_allclose(rough_gradient, gradient, atol=1e-4 * np.abs(gradient).max(), equal_nan=False)


def batches():
    """A vmap over series, sharded as docs/api.md says, leaves a share on each device."""
    model = MODELS["dvine"]
    rows = NamedSharding(Mesh(jax.devices(), "series"), PartitionSpec("series"))
    simulate = jax.vmap(lambda key: model.simulate(key, 100))
    keys = jax.random.split(jax.random.key(0), 6)
    for function, whole in [(simulate, keys), (jax.vmap(model.log_prob), simulate(keys))]:
        alone, spread = function(whole), jax.jit(function)(jax.device_put(whole, rows))
        assert len(alone.devices()) == 1
        shares = {shard.device: len(shard.data) for shard in spread.addressable_shards}
        assert shares == dict.fromkeys(jax.devices(), 3)
        assert_allclose(spread, alone, rtol=1e-9, atol=1e-9, equal_nan=False)

    start = Model(Normal(0.0, 1.0), DVine([Gaussian(0.0)]))
    found = jax.jit(jax.vmap(vtjax.estimate, (None, 0)))(start, jax.device_put(whole, rows))
    assert found.converged.all()
    assert found.loglikelihood.devices() == set(jax.devices())
    assert_allclose(found.model.margin.scale, whole.std(axis=1), rtol=0.02)


def chains():
    """Chains use every device unless one is chosen, and their draws do not depend on that."""
    from vtjax.bayes import chains

    block, used = chains._block, set()

    def watched(*args):
        chain, rows = block(*args)
        used.update(chain.w.devices())
        return chain, rows

    x = vtjax.FixedResult(TRUTH).simulate(200)
    fit = vtjax.fit(x, margin="empirical", pairs=["gumbel"], fulcrum=[0.3, 0.4])
    with mock.patch.object(chains, "_block", watched):
        spread = vtjax.sample(fit, chains=3, warmup=20, draws=25).draws
        assert used == set(jax.devices())
        used.clear()
        with jax.default_device(jax.devices()[1]):
            alone = vtjax.sample(fit, chains=3, warmup=20, draws=25).draws
        assert used == {jax.devices()[1]}
    assert_array_equal(spread, alone)


@pytest.mark.slow
@pytest.mark.parametrize("check", ["batches", "chains"])
def test_work_spreads_over_devices(check):
    """The number of devices is fixed when JAX starts, so each check has a process of its own."""
    settings = {"JAX_PLATFORMS": "cpu", "JAX_NUM_CPU_DEVICES": "2", "JAX_ENABLE_X64": "1"}
    code = f"import jax, tests.test_devices as t; assert jax.device_count() == 2; t.{check}()"
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parents[1],
        env=os.environ | settings,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stderr
