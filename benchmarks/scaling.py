"""Value and gradient of the 13 PCL pairs, from 100,000 to 1,000,000 observations."""

import jax
import jax.numpy as jnp
import numpy as np

import vtjax
from benchmarks.common import MODELS, in_turns
from benchmarks.memory import peak_megabytes

SHORT, LONG = 100_000, 1_000_000
MOST_RATIO, MOST_MEGABYTES = 12, 1000


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    vine = jax.device_put(vtjax.load(MODELS / "pcl.json").model.process.volatility)
    # A simulated stretch, repeated: the cost does not depend on where the values came from.
    long = jnp.tile(vine.simulate(jax.random.key(0), 10_000), LONG // 10_000)
    short, both = long[:SHORT], jax.jit(jax.value_and_grad(vtjax.DVine.log_prob))
    times = in_turns(
        {
            "short": (lambda: jax.block_until_ready(both(vine, short)), LONG // SHORT),
            "long": (lambda: jax.block_until_ready(both(vine, long)), 1),
        },
        rounds=7,
    )
    assert np.isfinite(jax.tree.leaves(both(vine, long))).all()
    for size, name in ((SHORT, "short"), (LONG, "long")):
        print(f"  {size:>9,} observations {np.median(times[name]):8.3f} s")
    ratio = np.median(times["long"] / times["short"])
    print(f"  time ratio {ratio:.1f} (should be at most {MOST_RATIO})")
    print(f"  peak memory of the process {peak_megabytes():.0f} MB (under {MOST_MEGABYTES})")


if __name__ == "__main__":
    main()
