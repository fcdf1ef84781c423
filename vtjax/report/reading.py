"""What a model with a moving scale says of its series, in words."""

from dataclasses import replace

import jax
import numpy as np

from vtjax.margins.base import cdfs
from vtjax.mle.records import Fixed
from vtjax.mle.sample import Days
from vtjax.report.words import amount
from vtjax.risk.one_step import Filtered

# The move that shows the asymmetry, and the loss that shows the tail, in volatilities.
_MOVE, _LOSS = 2, 4
_NORMAL_WAIT = 31_574
_LEAST = 50


def reading(result: Fixed) -> dict[str, str]:
    """A sentence on each of volatility, persistence, asymmetry and tails; none without a scale."""
    if result.model.scale is None or result.data is None or len(result.data) < _LEAST:
        return {}
    model, seen = result.model, result.days
    filtered = Filtered(model, seen)
    today, usual = _next_volatility(filtered), float(np.sqrt(np.mean(seen.x**2)))
    moved = (Filtered(model, _followed_by(seen, side * _MOVE * today)) for side in (-1, 1))
    fall, rise = map(_next_volatility, moved)
    change = fall / rise - 1
    days = _half_life(filtered.sigma)
    chance = float(cdfs(model.margin, -_LOSS * float(np.std(seen.x / filtered.sigma[:-1]))))
    wait = (
        f"about once in {float(f'{1 / chance:.2g}'):,.0f}"
        if chance > 1e-6
        else "less than once in a million"
    )
    unit = "day" if seen.is_daily else "period"
    return {
        "Volatility": f"The next {unit}'s is {amount(today)}, which is {today / usual:.2f} times "
        f"the long-run level of {amount(usual)}.",
        "Persistence": "In these data, half of a rise or fall in volatility had faded after about "
        f"{days} {unit}{'s' * (days > 1)}.",
        "Asymmetry": f"A fall of {_MOVE} volatilities would leave volatility {abs(change):.0%} "
        f"{'higher' if change >= 0 else 'lower'} than an equal rise would.",
        "Tails": f"A loss of {_LOSS} volatilities comes {wait} {unit}s. Under a normal law it "
        f"would come once in {_NORMAL_WAIT:,}.",
    }


def _followed_by(days: Days, move: float) -> Days:
    """With one more day, of which only the return is known."""
    beside = jax.tree.map(lambda rows: np.concatenate([rows, np.nan * rows[:1]]), days.beside)
    return replace(days, x=np.append(days.x, move), beside=beside)


def _next_volatility(filtered: Filtered) -> float:
    tomorrow = range(len(filtered.sigma))[-1:]
    return float(filtered.measures(tomorrow, (), full=True)["volatility"][0])


def _half_life(sigma: np.ndarray) -> int:
    """The first lag at which the autocorrelation of log sigma is down to one half."""
    logs = np.log(sigma)
    spectrum = np.fft.rfft(logs - logs.mean(), 2 * len(logs))
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)
    return max(int(np.argmax(covariances <= covariances[0] / 2)), 1)
