"""Sizes rounded up, so that similar problems share a compiled program."""

import numpy as np


def bucket(size: int, least: int) -> int:
    """The first of least, 1.5 least, 2 least, 3 least, 4 least, 6 least, ... to hold `size`."""
    while least < size:
        if least * 3 // 2 >= size:
            return least * 3 // 2
        least *= 2
    return least


def pad_front(series: np.ndarray) -> np.ndarray:
    """`series` behind copies of its first value, which the filters are told to ignore."""
    front = series[:1].repeat(bucket(len(series), 512) - len(series), axis=0)
    return np.concatenate([front, series])


def pad_back(vector: np.ndarray, size: int) -> np.ndarray:
    padded = np.zeros(size)
    padded[: len(vector)] = vector
    return padded
