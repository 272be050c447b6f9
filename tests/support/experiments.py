"""Simulated experiments: log rates, with what was done to bring them about."""

from typing import NamedTuple

import numpy as np
from harness import as_argument
from scipy.ndimage import gaussian_filter1d

NEWTON = """
observations.likelihood = "poisson"
training = { optimizer = "newton", epochs = 100, tolerance = 1e-6, patience = 1 }
"""


def factors(count, name="latents", more=""):
    return f'[[component]]\nname = "{name}"\nfactors = {count}\ntime.kernel = "matern52"\n{more}\n'


def inputs(**arrays):
    return [f"--input={name}={as_argument(array)}" for name, array in arrays.items()]


def paths(random, trials, bins, count, width=4):
    noise = random.normal(size=(trials, bins + 8 * width, count))
    smooth = gaussian_filter1d(noise, width, axis=1)[:, 4 * width : -4 * width]
    return smooth * (4 * np.pi * width**2) ** 0.25


def filtered(stimulus, weights):
    """The stimulus is 0 before a trial."""
    padded = np.pad(stimulus, ((0, 0), (len(weights) - 1, 0), (0, 0)))
    bins = stimulus.shape[1]
    return sum(padded[:, lag : lag + bins] @ row for lag, row in enumerate(weights[::-1]))


class Driven(NamedTuple):
    counts: np.ndarray
    signal: np.ndarray
    stimulus: np.ndarray
    weights: np.ndarray


def driven(trials=60, bins=50, channels=20, latents=2, seed=0):
    random = np.random.default_rng(seed)
    stimulus = random.normal(1, 2, (trials, bins, 2))
    weights = 0.06 * random.normal(size=(4, 2, channels))
    hidden = paths(random, trials, bins, latents) @ random.normal(0, 0.3, (latents, channels))
    signal = filtered(stimulus, weights) + hidden
    return Driven(random.poisson(np.exp(signal)), signal, stimulus, weights)


class Repeats(NamedTuple):
    counts: np.ndarray
    signal: np.ndarray
    conditions: np.ndarray
    latents: np.ndarray


def repeats(trials=120, bins=30, channels=30, conditions=6, day=0):
    """Days have the same conditions, and other trials and channels."""
    courses = paths(np.random.default_rng(0), conditions + 1, bins, 3)
    random = np.random.default_rng([1, day])
    labels = random.permutation(trials) % conditions
    latents = 0.5 * courses[-1] + courses[labels] + 0.3 * paths(random, trials, bins, 3)
    signal = latents @ random.normal(0, 0.3, (3, channels)) - 1
    return Repeats(random.poisson(np.exp(signal)), signal, labels, latents)
