"""The model of the `precise_model` fixture as one Gaussian over every bin and channel."""

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist

ACTIONS = 4


def random_parameters(channels):
    random = np.random.default_rng(0)
    return {
        "observations/mean": random.normal(size=channels),
        "observations/noise": random.uniform(0.2, 1, channels),
        "field/time/lengthscale": 3.0,
        "field/space/lengthscale": random.uniform(1, 3, 3),
        "field/space/scale": random.uniform(0.5, 2, channels),
        "field/space/positions": random.normal(size=(channels, 3)),
        "actions/block": np.arange(channels) % ACTIONS,
        "actions/weights": random.uniform(0.5, 2, channels),
    }


def matern32(points):
    distance = np.sqrt(3) * cdist(points, points)
    return (1 + distance) * np.exp(-distance)


def prior(parameters, times):
    """The signal's mean and covariance, and the noise's variance, flat over bins and channels."""
    scale = parameters["field/space/scale"]
    space = matern32(parameters["field/space/positions"] / parameters["field/space/lengthscale"])
    time = matern32(np.asarray(times)[:, None] / parameters["field/time/lengthscale"])
    mean, noise = (np.tile(parameters[f"observations/{x}"], len(times)) for x in ("mean", "noise"))
    return mean, np.kron(time, np.outer(scale, scale) * space), noise


def posterior(parameters, trial, times=None, exact=False):
    """Given the actions' sums in each bin or, if `exact`, every observed value."""
    mean, covariance, noise = prior(parameters, np.arange(len(trial)) if times is None else times)
    blocks = np.eye(ACTIONS)[parameters["actions/block"]] * parameters["actions/weights"][:, None]
    actions = np.eye(trial.shape[1]) if exact else blocks
    seen = block_diag(*(actions * ~np.isnan(row)[:, None] for row in trial))
    seen = seen[:, seen.any(axis=0)]
    cross = covariance @ seen
    gain = np.linalg.solve(seen.T @ (cross + noise[:, None] * seen), cross.T).T
    innovation = seen.T @ np.nan_to_num(trial.ravel() - mean)
    return mean + gain @ innovation, covariance - gain @ cross.T


def assert_drawn_from(draws, mean, covariance):
    """Every sample mean and covariance is within five of its standard errors."""
    errors = draws.reshape(len(draws), -1) - mean
    variance = np.diag(covariance)
    assert np.abs(errors.mean(axis=0) / np.sqrt(variance / len(draws))).max() < 5
    spread = np.sqrt((np.outer(variance, variance) + covariance**2) / len(draws))
    assert np.abs((errors.T @ errors / len(draws) - covariance) / spread).max() < 5
