"""What a model with a moving scale says of its series, in words."""

from dataclasses import replace

import jax
import numpy as np

from vtjax.margins.base import cdfs
from vtjax.mle.records import Fixed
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
    today, usual = _volatility_after(result), float(np.sqrt(np.mean(result.data**2)))
    fall, rise = (_volatility_after(result, side * _MOVE * today) for side in (-1, 1))
    change = fall / rise - 1
    days = _half_life(result)
    chance = float(cdfs(result.model.margin, -_LOSS * float(result.std_resid.std(ddof=0))))
    wait = (
        f"about once in {float(f'{1 / chance:.2g}'):,.0f}"
        if chance > 1e-6
        else "less than once in a million"
    )
    unit = "day" if result.days.is_daily else "period"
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


def _volatility_after(result: Fixed, move: float | None = None) -> float:
    """After the data, or after one more day on which only the return is known."""
    days = result.days
    if move is not None:
        beside = jax.tree.map(lambda rows: np.concatenate([rows, np.nan * rows[:1]]), days.beside)
        days = replace(days, x=np.append(days.x, move), beside=beside)
    tomorrow = range(len(days), len(days) + 1)
    found = Filtered(result.model, days).measures(tomorrow, (0.95, 0.99), full=True, chunk=1)
    return float(found["volatility"][0])


def _half_life(result: Fixed) -> int:
    """The first lag at which the autocorrelation of log sigma is down to one half."""
    logs = np.log(Filtered(result.model, result.days).sigma)
    spectrum = np.fft.rfft(logs - logs.mean(), 2 * len(logs))
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)
    return max(int(np.argmax(covariances <= covariances[0] / 2)), 1)
