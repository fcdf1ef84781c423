"""What `fit` can be asked for. Each model is one file, and `table.py` finds it by name."""
