"""Random numbers as pure functions of keys, the same in NumPy and in compiled code.

A draw depends on who asks and what for, never on how many draws came before it. So a policy run
and its base have common random numbers, and the order of work does not matter.
"""

import hashlib
from typing import Any

import numpy as np
from numba.extending import register_jitable

# The constants of SplitMix64 (Steele, Lea and Flood, 2014).
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
_EULER_GAMMA = 0.5772156649015329


@register_jitable
def branch(key: Any, label: Any) -> Any:
    """The key of an independent stream, one for each whole number `label`."""
    bits = key + (np.uint64(label) + np.uint64(1)) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@register_jitable
def uniform(key: Any, label: Any) -> Any:
    """A draw strictly between 0 and 1."""
    return ((branch(key, label) >> np.uint64(12)) + 0.5) * 2.0**-52


@register_jitable
def gumbel(key: Any, label: Any) -> Any:
    """A Gumbel draw of mean 0 and scale 1: the error term of a logit choice."""
    return -np.log(-np.log(uniform(key, label))) - _EULER_GAMMA


def key_of(text: object) -> np.ndarray:
    """A key that is the same on every machine, as an array of one so that it may overflow."""
    digest = hashlib.blake2b(str(text).encode(), digest_size=8).digest()
    return np.frombuffer(digest, "<u8").astype(np.uint64)


def keys_of(texts: Any) -> np.ndarray:
    """A key for each text."""
    return np.array([key_of(text)[0] for text in texts], np.uint64)


def stream(keys: np.ndarray, *purpose: object) -> np.ndarray:
    """For each key, the key of its stream for one purpose, such as `("stay", day)`."""
    return branch(keys, key_of(purpose))


def draws(keys: np.ndarray, *purpose: object) -> np.ndarray:
    """For each key, its uniform draw for one purpose."""
    return uniform(keys, key_of(purpose))


def pick(weights: Any, draw: np.ndarray) -> np.ndarray:
    """Turn uniform draws into indices, each as likely as its weight."""
    bounds = np.cumsum(weights, dtype=float)
    return np.searchsorted(bounds, draw * bounds[-1], side="right").clip(max=len(bounds) - 1)


def pick_by_row(weights: np.ndarray, draw: np.ndarray) -> np.ndarray:
    """Like `pick`, with a row of weights for each draw."""
    bounds = np.cumsum(weights, axis=1)
    return (bounds < draw[:, None] * bounds[:, -1:]).sum(axis=1)
