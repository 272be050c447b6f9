"""Simple ways to predict held-out channels. Each chooses its settings on the training bins."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

Reals = NDArray[np.floating]


@dataclass(frozen=True)
class Task:
    """Every fourth channel of `test` is to be predicted. Arrays are trial x time x channel."""

    training: Reals
    test: Reals
    truth: Reals  # the test's noise-free signal if that is known, and else its data
    positions: Reals

    @property
    def hidden(self) -> NDArray[np.bool_]:
        return np.equal(np.arange(len(self.positions)) % 4, 0)

    def centred(self) -> tuple[Reals, Reals, Reals]:
        """The channels' training means, and the bins of both parts without them."""
        training, test = (
            part.reshape(-1, len(self.positions)) for part in (self.training, self.test)
        )
        means = training.mean(0, dtype=float)
        return means, training - means, test - means


@dataclass(frozen=True)
class Estimate:
    mean: Reals  # of the hidden channels, in the first bins of the test
    variance: Reals | None = None  # of the signal
    noise: Reals | float = 0


def ridge(task: Task) -> Estimate:
    """Regression of the hidden channels on the others in the same bin."""
    means, training, test = task.centred()

    def predict(known: Reals, new: Reals, penalty: float) -> Reals:
        seen = known[:, ~task.hidden]
        gram = seen @ seen.T
        gram += penalty * np.trace(gram) / len(gram) * np.eye(len(gram))
        return np.asarray(
            new[:, ~task.hidden] @ seen.T @ np.linalg.solve(gram, known[:, task.hidden])
        )

    early, late = np.split(training, [4 * len(training) // 5])
    best = min(
        np.logspace(-4, 1, 11),
        key=lambda penalty: np.mean((predict(early, late, penalty) - late[:, task.hidden]) ** 2),
    )
    return Estimate(means[task.hidden] + predict(training, test, best))


def kriging(task: Task) -> Estimate:
    """Gaussian-process regression within each bin, with a Matérn-5/2 kernel."""
    means, training, test = task.centred()

    def weigh(channels: NDArray[np.intp], lengthscale: float, noise: float) -> tuple[Reals, Reals]:
        """The weights of the seen among some channels, and the variance that they leave."""
        hidden = task.hidden[channels]
        apart = cdist(task.positions[channels], task.positions[channels][~hidden]) / lengthscale
        kernel = (1 + apart + apart**2 / 3) * np.exp(-apart)
        root = cho_factor(kernel[~hidden] + noise * np.eye((~hidden).sum()))
        weights = cho_solve(root, kernel[hidden].T)
        return weights, 1 - np.sum(weights * kernel[hidden].T, axis=0)

    tree = KDTree(task.positions)
    distances, near = tree.query(task.positions[0], min(1500, len(task.positions)))
    seen, hidden = (training[:, near[task.hidden[near] == side]] for side in (False, True))

    def error(settings: tuple[float, float]) -> float:
        return float(np.mean((seen @ weigh(near, *settings)[0] - hidden) ** 2))

    grid = itertools.product(distances[-1] * np.geomspace(0.02, 1, 10), np.logspace(-5, 1, 13))
    lengthscale, noise = min(grid, key=error)
    scale = error((lengthscale, noise)) / np.mean(weigh(near, lengthscale, noise)[1] + noise)
    weights, left = weigh(np.arange(len(means)), lengthscale, noise)
    mean = means[task.hidden] + test[:, ~task.hidden] @ weights
    return Estimate(mean, scale * left, scale * noise)


def gpboost(task: Task) -> Estimate:
    """Vecchia's approximation in space and time. It is slow, so it gets 30,000 test values."""
    from gpboost import GPModel

    means, _, test = task.centred()
    bins = 30_000 // (~task.hidden).sum()

    def points(channels: NDArray[np.bool_]) -> Reals:
        times = np.repeat(np.arange(bins), channels.sum())
        return np.column_stack([times, np.tile(task.positions[channels], (bins, 1))])

    model = GPModel(
        gp_coords=points(~task.hidden),
        cov_function="matern_space_time",
        gp_approx="vecchia",
        num_neighbors=20,
        num_parallel_threads=1,
    )
    model.fit(y=test[:bins, ~task.hidden].ravel())
    found = model.predict(
        gp_coords_pred=points(task.hidden), predict_var=True, predict_response=False
    )
    mean, variance = (found[name].reshape(bins, -1) for name in ("mu", "var"))
    return Estimate(means[task.hidden] + mean, variance, float(np.ravel(model.get_cov_pars())[0]))
