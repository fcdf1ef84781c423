"""One task on every series of a portfolio, in parallel and resumably."""
