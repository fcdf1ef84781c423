"""The HTML report: its figures, its verdict and its page."""
