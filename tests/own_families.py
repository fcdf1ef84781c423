"""A user's script: one family of each sort, from public names alone."""

import jax
import jax.numpy as jnp
from jax.scipy.stats import norm

import vtjax
from vtjax.extend import Process, Step, Tails, parameter


class AMH(vtjax.copulas.Copula):
    theta: float = parameter(-1, 1)
    family = "amh"

    def unrotated_cdf(self, u, v):
        return u * v / (1 - self.theta * (1 - u) * (1 - v))


class Logistic(vtjax.margins.ParametricMargin):
    loc: float = parameter(default=0.0)
    scale: float = parameter(0, default=1.0)
    name = "logistic"

    def log_prob(self, x):
        z = self.logit_cdf(x)
        return jax.nn.log_sigmoid(z) + jax.nn.log_sigmoid(-z) - jnp.log(self.scale)

    def logit_cdf(self, x):
        return (x - self.loc) / self.scale


class Bent(vtjax.vtransforms.Curved):
    bend: float = parameter(-0.9, 0.9, default=0.0)
    name = "bent"

    def generator(self, x):
        return x + self.bend * x * (1 - x)


class Markov(Process):
    """A Gaussian AR(1) copula. The state is the next score's mean and standard deviation."""

    rho: float = parameter(-1, 1, default=0.2)
    name = "markov"

    def initial_state(self, dtype):
        return jnp.array([0, 1], dtype)

    def step(self, state, u):
        z = jnp.where(u.p < 0.5, 1, -1) * norm.ppf(jnp.clip(jnp.minimum(u.p, u.q), 1e-300))
        shock = (z - state[0]) / state[1]
        log_density = norm.logpdf(shock) - jnp.log(state[1]) - norm.logpdf(z)
        following = jnp.stack([self.rho * z, jnp.sqrt(1 - self.rho**2)])
        return Step(log_density, Tails(norm.cdf(shock), norm.cdf(-shock)), following)


FAMILIES = AMH, Logistic, Bent, Markov
