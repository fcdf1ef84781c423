"""The release, which `vtjax.__version__` gives."""

VERSION = "0.1.0"
