"""What users get back: plain records, with the forecasts, tables, plots and files of each."""
