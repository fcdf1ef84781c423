import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear

from vtjax.mle.climb import OUTCLASSED, Evaluation, maximise
from vtjax.mle.optimiser import KINKED, Box


@pytest.mark.parametrize("seed", range(20))
def test_bounded_least_squares_agrees_with_scipy(seed):
    rng = np.random.default_rng(seed)
    design = rng.normal(size=(200, 6)) @ rng.normal(size=(6, 6)) * 10 ** rng.uniform(-1, 2, 6)
    target = design @ rng.normal(size=6) + rng.normal(size=200)
    box = Box(np.full(6, -0.7), np.full(6, 0.7))

    def objective(x):
        residual = target - design @ x
        return Evaluation(-(residual**2) / 2, design.T @ residual)

    found = maximise(objective, np.zeros(6), box)
    assert found.failure is None
    assert_allclose(found.x, lsq_linear(design, target, box, method="bvls").x, atol=1e-4)


def test_a_maximum_on_a_kink_counts_as_converged():
    points = np.random.default_rng(0).normal(size=(3, 1))
    found = maximise(
        lambda x: Evaluation(-50 * np.abs(points - x)[:, 0], 50 * np.sign(points - x).sum(axis=0)),
        np.array([3.0]),
        Box(np.array([-9.0]), np.array([9.0])),
        tolerance=KINKED,
    )
    assert found.failure is None
    assert_allclose(found.x, np.median(points), atol=2e-3)


def test_a_search_ends_early_only_for_a_rival_out_of_reach():
    points = np.random.default_rng(0).logistic(size=(200, 2))

    def search(**rival):
        return maximise(
            lambda x: Evaluation(-np.log(np.cosh(points - x)).sum(1), np.tanh(points - x).sum(0)),
            np.array([1.0, -1.0]),
            Box(np.full(2, -9.0), np.full(2, 9.0)),
            **rival,
        )

    alone = search()
    close, hopeless = search(rival=alone.value - 1e-3), search(rival=alone.value + 50)
    assert (close.failure, close.value) == (None, alone.value)
    assert hopeless.failure == OUTCLASSED
    assert hopeless.value < alone.value


def test_failures_are_reported():
    box, noise = Box(np.array([-np.inf]), np.array([np.inf])), np.array([-1.0, 1.0])
    undefined = maximise(lambda x: Evaluation(np.array([np.nan]), x), np.ones(1), box)
    assert "not finite" in undefined.failure
    wrong_way = maximise(lambda x: Evaluation(x * noise - x**2, 2 * x), np.ones(1), box)
    assert "no step improved" in wrong_way.failure
