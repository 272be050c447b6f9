"""Small synthetic recordings whose channels share a few slow waves."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

NOISE_DEVIATION = 0.5
LABELS = np.array(["V1", "M1", "V1", "CA3", "M1", "CA3"])

# Ways in which `traces()` may lack entries.
GAPS = {
    "one in every bin": np.s_[:, np.arange(30), np.arange(30) % 12],
    "first bin": np.s_[:, 0],
    "last bin": np.s_[:, -1],
    "long gap": np.s_[:, 5:20],
    "whole channel": np.s_[..., 4],
    "whole trial": np.s_[3],
}


def signal(trials=10, bins=30, channels=12, seed=0):
    """Channels lie on a ring, so that neighbours are alike whatever the seed."""
    random = np.random.default_rng(seed)
    angles = np.linspace(0, 2 * np.pi, channels, endpoint=False)
    periods = random.uniform(15, 40, (trials, 1, 2))
    phases = random.uniform(0, 2 * np.pi, (trials, 1, 2))
    waves = np.sin(2 * np.pi * np.arange(bins)[:, None] / periods + phases)
    return waves @ np.stack([np.cos(angles), np.sin(angles)]) + np.cos(3 * angles) / 2


def traces(trials=10, bins=30, channels=12, seed=0):
    clean = signal(trials, bins, channels, seed)
    return clean + np.random.default_rng([seed, 1]).normal(0, NOISE_DEVIATION, clean.shape)


def rates(trials=10, bins=30, channels=12, seed=0):
    return 2 * np.exp(signal(trials, bins, channels, seed) / 2)


def spikes(trials=10, bins=30, channels=12, seed=0):
    return np.random.default_rng([seed, 2]).poisson(rates(trials, bins, channels, seed))


def counts(rates=(2.0,) * 9, trials=10, bins=24):
    random = np.random.default_rng(0)
    latents = 3 * gaussian_filter1d(random.normal(size=(trials, bins, 2)), 3, axis=1)
    return random.poisson(rates * np.exp(latents @ random.normal(0, 0.4, (2, len(rates))))) * 1.0


def factor_spikes(factors, seed=0, trials=60, bins=60, channels=30):
    """Half a spike a bin, from log rates that mix so many smooth paths. With 0 it is noise."""
    random = np.random.default_rng(seed)
    paths = gaussian_filter1d(random.normal(size=(trials, bins, factors)), 6, axis=1, mode="wrap")
    weights = random.normal(0, 3.2 / np.sqrt(max(factors, 1)), (factors, channels))
    expected = np.exp(paths @ weights)
    return random.poisson(0.5 * expected / expected.mean(axis=(0, 1))) * 1.0


def ring(channels=12):
    """The positions that `signal` implies, in micrometres."""
    angles = np.linspace(0, 2 * np.pi, channels, endpoint=False)
    return np.round(200 * np.stack([np.cos(angles), np.sin(angles)], axis=1))


def field(trials=6, bins=20, channels=600, lengthscale=0.1):
    """Data, their signal and positions: a smooth field of variance 1 over the unit square."""
    random = np.random.default_rng(0)
    positions = random.random((channels, 2))
    waves = positions @ random.normal(0, 1 / lengthscale, (2, 500)) + random.uniform(0, 7, 500)
    courses = gaussian_filter1d(random.normal(size=(trials, bins, 500)), 2, axis=1, mode="wrap")
    clean = courses @ np.cos(waves).T
    clean /= clean.std()
    return clean + random.normal(0, NOISE_DEVIATION, clean.shape), clean, positions


def transients(frames=1500, cells=40, decays=10.0):
    """One trial of calcium and its signal: shared and own events, which decay over a drift."""
    random = np.random.default_rng(0)
    signal = (random.random((frames, 3)) < 0.01) @ (0.7 * (random.random((3, cells)) < 0.3))
    signal += random.random(signal.shape) < 0.008
    for frame in range(1, frames):
        signal[frame] += np.exp(-1 / decays) * signal[frame - 1]
    signal += 2 * gaussian_filter1d(random.normal(size=signal.shape), 200, axis=0)
    return (signal + random.normal(0, 0.15, signal.shape))[None], signal[None]


def with_gaps(data, share):
    return np.where(np.random.default_rng(0).random(data.shape) < share, np.nan, data)


def coverage(prediction, truth):
    return np.mean((prediction["lower"] <= truth) & (truth <= prediction["upper"]))


def mse(estimate, truth):
    return np.mean((estimate - truth) ** 2)
