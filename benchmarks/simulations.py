"""Simulated recordings whose noise-free signal is known."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

Floats = NDArray[np.floating]


@dataclass(frozen=True)
class Simulation:
    data: Floats  # trial x time x channel
    signal: Floats
    positions: Floats


def smooth_courses(random: np.random.Generator, trials: int, bins: int, count: int) -> Floats:
    """Matérn-3/2 time courses of variance 1 and lengthscale 5 bins."""
    scaled = np.sqrt(3) / 5 * np.abs(np.arange(bins) - np.arange(bins)[:, None])
    root = np.linalg.cholesky((1 + scaled) * np.exp(-scaled)).astype("f4")
    return np.asarray(root @ random.standard_normal((trials, bins, count), "f4"))


def field(seed: int, trials: int, bins: int, channels: int, features: int = 4096) -> Simulation:
    """A Matérn-3/2 field of variance 1 and lengthscale 0.15 in a unit cube, under noise of 0.25."""
    random = np.random.default_rng(seed)
    positions = random.random((channels, 3), "f4")
    # The kernel's spectrum is Student's t with three degrees of freedom.
    spread = 0.15 * np.sqrt(random.chisquare(3, (features, 1)) / 3)
    frequencies = (random.normal(size=(features, 3)) / spread).astype("f4")
    phases = random.uniform(0, 2 * np.pi, (features, 1)).astype("f4")
    courses = smooth_courses(random, trials, bins, features) * np.float32(np.sqrt(2 / features))

    signal = np.empty((trials, bins, channels), "f4")
    for first in range(0, channels, width := 2048):
        part = slice(first, first + width)
        signal[..., part] = courses @ np.cos(frequencies @ positions[part].T + phases)
    return Simulation(signal + random.standard_normal(signal.shape, "f4") / 2, signal, positions)


def assemblies(seed: int, trials: int, bins: int, cells: int) -> Simulation:
    """Calcium of 30 intermingled groups, so that a cell's place says little about its trace."""
    random, groups = np.random.default_rng(seed), 30
    positions = random.random((cells, 3), "f4")
    centres = random.random((groups, 1, 3))
    chance = 0.01 + 0.5 * np.exp(-np.sum((positions - centres) ** 2, axis=2) / (2 * 0.15**2))
    weights = (random.random(chance.shape) < chance) * random.lognormal(0, 0.5, chance.shape)

    def events(count: int, rate: float) -> NDArray[np.float64]:
        shape = trials, bins, count
        return (random.random(shape) < rate) * random.exponential(1, shape)

    signal = (events(groups, 0.04) @ weights + events(cells, 0.005)).astype("f4") / 4
    for now in range(1, bins):
        signal[:, now] += 0.8 * signal[:, now - 1]
    return Simulation(signal + random.standard_normal(signal.shape, "f4") / 10, signal, positions)


def transients(seed: int, frames: int, cells: int) -> tuple[Simulation, NDArray[np.bool_]]:
    """Calcium of 6 groups and of each cell alone over a slow drift, and where events start."""
    random, shape = np.random.default_rng(seed), (frames, cells)
    together = (random.random((frames, 6)) < 0.01) @ (0.7 * (random.random((6, cells)) < 0.3))
    signal = (together + (random.random(shape, "f4") < 0.005)).astype("f4")
    events = signal > 0
    for now in range(1, frames):
        signal[now] += np.exp(-0.1) * signal[now - 1]
    # Only slow drift is wanted, so it is drawn for every twentieth frame.
    coarse = gaussian_filter1d(random.standard_normal((frames // 20 + 1, cells), "f4"), 15, axis=0)
    signal += np.repeat(0.67 * coarse, 20, axis=0)[:frames]
    data = signal + 0.15 * random.standard_normal(shape, "f4")
    return Simulation(data[None], signal[None], np.empty((cells, 0))), events[None]


def spikes(seed: int, trials: int, bins: int, channels: int) -> Simulation:
    """Poisson counts whose log rates mix three time courses. A position is the three weights."""
    random = np.random.default_rng(seed)
    weights = random.standard_normal((channels, 3), "f4") / 3
    rates = np.exp(smooth_courses(random, trials, bins, 3) @ weights.T)
    return Simulation(random.poisson(rates).astype("f4"), rates, weights)


def smooth_rates(
    seed: int, trials: int, bins: int, channels: int, mean: float, factors: int = 3
) -> Floats:
    """Their logs mix some courses of white noise that is blurred over 6 bins, and vary by 0.7."""
    random = np.random.default_rng(seed)
    courses = gaussian_filter1d(
        random.standard_normal((trials, bins + 48, factors), "f4"), 6, axis=1
    )
    courses = courses[:, 24:-24] / courses[:, 24:-24].std()
    weights = 0.4 * (3 / factors) ** 0.5 * random.standard_normal((factors, channels), "f4")
    rates = np.exp(courses @ weights)
    return np.asarray(rates * (mean / rates.mean(axis=(0, 1))))
