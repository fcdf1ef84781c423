import runpy
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from vtjax.special import fusion
from vtjax.special.fusion import one_kernel
from vtjax.special.gamma import logit_gammainc

# Long enough that XLA hands a sum over it to a library.
X = np.random.default_rng(0).normal(size=(2, 9000))


def function(scale, x):
    return jnp.sin(scale * x) / (1 + x * x)


@pytest.mark.parametrize(
    "derive",
    [lambda f: f, jax.grad, jax.jacfwd, jax.hessian, lambda f: jax.grad(jax.grad(f))],
    ids=["value", "reverse", "forward", "hessian", "reverse twice"],
)
def test_a_kernel_changes_no_derivative_of_a_large_batch(derive):
    def total(f):
        return jax.jit(derive(lambda scale: jax.vmap(f, (None, 0))(scale, X).sum()))(0.7)

    assert_allclose(total(one_kernel(function)), total(function), rtol=1e-11)


def test_arguments_may_be_constant_unused_or_empty():
    def partly_idle(scale, x, idle, empty):
        return function(scale, x + 0 * jnp.sum(empty)) * jnp.where(True, 1, idle)

    found = jax.jit(
        lambda scale, idle: one_kernel(partly_idle)(scale, jnp.array(X), idle, idle[:0])
    )
    assert_allclose(found(0.7, X), function(0.7, X))


def test_a_batch_of_derivatives_in_a_constant_shape():
    def exact(a):
        return special.logit(special.gammainc(a, np.exp(X[:, :100] / 2)))

    shapes = jnp.full(100, 1.5)
    slopes = jax.jit(jax.vmap(lambda x: jax.grad(lambda a: logit_gammainc(a, x).sum())(shapes)))
    assert_allclose(slopes(X[:, :100] / 2), (exact(1.5 + 1e-5) - exact(1.5 - 1e-5)) / 2e-5, 1e-6)


@pytest.mark.parametrize("derive", [lambda f: f, jax.jacrev], ids=["value", "reverse"])
def test_only_the_program_for_the_cpu_is_steered(derive):
    traced = jax.jit(derive(one_kernel(function))).trace(0.7, X[0, :9])
    for platform in ("cpu", "cuda", "tpu"):
        program = traced.lower(lowering_platforms=(platform,)).as_text()
        assert ("xla_cpu" in program) == ("optimization_barrier" in program) == (platform == "cpu")


def test_a_jax_without_the_experimental_function(monkeypatch):
    monkeypatch.setitem(sys.modules, "jax.experimental.scheduling_groups", None)
    plain = runpy.run_path(fusion.__file__)["one_kernel"](function)
    assert "xla_cpu" not in plain.lower(0.7, X).as_text()
    for derive in (lambda f: f, jax.jacfwd):
        assert_allclose(derive(plain)(0.7, X), derive(one_kernel(function))(0.7, X), atol=1e-14)
