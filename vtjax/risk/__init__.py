"""Forecasts and their tests, and the GARCH baselines."""
