"""Run each benchmark of speed in a process of its own."""

import platform
import subprocess
import sys
from importlib.metadata import version

SPEED = ("likelihood", "commands", "scaling", "batch", "estimate", "default_fit", "portfolio")

packages = ", ".join(f"{name} {version(name)}" for name in ("jax", "pyvinecopulib", "arch"))
print(f"Python {platform.python_version()}, {packages}", flush=True)
for name in SPEED:
    print(f"\n{name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
