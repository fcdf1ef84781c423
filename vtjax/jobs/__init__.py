"""What users ask for: a fit, a posterior, a backtest, a comparison or a batch."""
