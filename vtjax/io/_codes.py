"""Numbers that stand for a missing value, such as -99.99."""

import numpy as np

_NINES = (-99, -99.9, -99.99, -99.999, -999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99)
_LONG_NINES = (-99_999, -99_999.99, -999_999, -9_999_999, -99_999_999, -999_999_999)
# CRSP's codes, also as they are after a change to percent. A stock can fall by 55% or 66%.
_CRSP = (-44, -55, -66, -77, -88, -4400, -5500, -6600, -7700, -8800, -9900)
# -99.99 and -999 after a change to decimals. In percent, -9.99 is a day at a price limit.
_DIVIDED = (-0.9999, -9.99)


def missing_codes(values: np.ndarray) -> np.ndarray:
    """Which values are a usual code, and lie clearly below all the values that are not."""
    found = np.zeros(len(values), bool)
    low = np.flatnonzero(values < -0.99)
    codes = np.array([*_NINES, *_LONG_NINES, *_CRSP, *_DIVIDED])
    low = low[values[low] > 1.01 * codes.min()]
    # Single precision changes the seventh digit.
    hits = {code: low[np.abs(values[low] / code - 1) < 2e-7] for code in codes.tolist()}
    hits = {code: rows for code, rows in hits.items() if len(rows)}
    if not hits:
        return found
    rest = np.delete(values, np.concatenate(list(hits.values())))
    floor = rest.min(initial=0)
    are_decimals = len(rest) > 0 and floor >= -1 and np.median(np.abs(rest)) < 0.2
    for code, rows in hits.items():
        if code in _DIVIDED:
            is_code = are_decimals and floor > 0.9 * code
        elif code in _CRSP:
            is_code = are_decimals or (floor > 0.5 * code and (len(rows) > 1 or code < -100))
        else:
            is_code = floor > 0.9 * code
        found[rows] = is_code
    return found


def describe_codes(codes: np.ndarray) -> str:
    return " or ".join(dict.fromkeys(f"{code:.7g}" for code in np.unique(codes)[::-1]))
