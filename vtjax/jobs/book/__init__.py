"""The jobs on a portfolio: its fit, its update and its backtest."""
