"""How near training brings the actions to those that take the most entropy out of the state."""

import numpy as np
from matplotlib.figure import Figure
from scipy.linalg import eigh, subspace_angles
from scipy.spatial.distance import cdist

from benchmarks.harness import print_table
from examples.lorenz.score import Array
from examples.paper import style
from examples.paper.lab import Lab, Record, read_parameters

NEURONS, ACTIONS = 50, 5
SEEDS = range(3)
EXACT_EPOCHS = 50
CHECKPOINTS = (0, 5, 10, 20, 50, 100, 200)
COLOURS = {"dense": style.BLUE, "block": style.ORANGE, "random": style.GREY}

Parameters = dict[str, Array]


def innovation_spectrum(parameters: Parameters) -> tuple[Array, Array]:
    """The generalised eigenpairs of the first bin's (innovation covariance, noise), largest first.

    The vectors serve for every bin. In their basis the exact filter falls apart into one filter for
    each, and one with more prior variance keeps more predicted variance.
    """
    points = parameters["field/space/positions"] / parameters["field/space/lengthscale"]
    scale = parameters["field/space/scale"]
    signal = np.outer(scale, scale) * np.exp(-cdist(points, points, "sqeuclidean") / 2)
    noise = np.diag(parameters["observations/noise"])
    values, vectors = eigh(signal + noise, noise)
    return values[::-1], vectors[:, ::-1]


def action_matrix(parameters: Parameters) -> Array:
    if "actions/matrix" in parameters:
        return parameters["actions/matrix"]
    membership = parameters["actions/block"][:, None] == np.arange(ACTIONS)
    return np.where(membership, parameters["actions/weights"][:, None], 0.0)


def principal_angles(parameters: Parameters, optimal: Array) -> list[float]:
    """Taken where the noise is white, so that no channel's unit matters. Smallest first."""
    deviation = np.sqrt(parameters["observations/noise"])[:, None]
    return sorted(subspace_angles(deviation * action_matrix(parameters), deviation * optimal))


def measure_seed(lab: Lab, seed: int) -> Record:
    simulation, exact = lab.simulate(NEURONS, seed), lab.shipped("kalman")
    exact_loss = exact.fit(simulation, EXACT_EPOCHS)["loss"]
    start = lab.without_actions(exact.latest_fit)
    hyperparameters = read_parameters(start)
    values, vectors = innovation_spectrum(hyperparameters)
    optimal = vectors[:, :ACTIONS]

    def checkpoint(kind: str, epochs: int) -> Record:
        """A fit keeps only one epoch, but is repeatable, so a shorter one retraces a longer one."""
        model = lab.learning_only_actions(kind, ACTIONS)
        loss = model.fit(simulation, epochs, "--init", start, "--seed", seed)["loss"]
        angles = principal_angles(read_parameters(model.latest_fit), optimal)
        return {"excess_loss": loss - exact_loss, "angles": angles}

    optimal_fit = lab.write_parameters("optimal", hyperparameters | {"actions/matrix": optimal})
    optimal_loss = lab.learning_only_actions("dense", ACTIONS).step(simulation, optimal_fit)["loss"]
    return {
        "eigenvalues": values.tolist(),
        "optimal_excess_loss": optimal_loss - exact_loss,
        **{kind: [checkpoint(kind, epochs) for epochs in CHECKPOINTS] for kind in COLOURS},
    }


def measure(lab: Lab) -> Record:
    return {"epochs": CHECKPOINTS, "seeds": [measure_seed(lab, seed) for seed in SEEDS]}


def gather(record: Record, kind: str, key: str) -> Array:
    """By seed and checkpoint."""
    return np.array([[point[key] for point in seed[kind]] for seed in record["seeds"]])


def distances(record: Record, kind: str) -> Array:
    return np.asarray(np.linalg.norm(gather(record, kind, "angles"), axis=-1))


def tabulate(record: Record) -> None:
    def spread(values: Array) -> str:
        return f"{values.mean():.2f} ({values.min():.2f} to {values.max():.2f})"

    rows = [
        [
            kind,
            spread(distances(record, kind)[:, 0]),
            spread(distances(record, kind)[:, -1]),
            ", ".join(f"{each:.2f}" for each in gather(record, kind, "angles")[:, -1].mean(axis=0)),
            f"{gather(record, kind, 'excess_loss')[:, -1].mean():.4f}",
        ]
        for kind in COLOURS
    ]
    optimal_loss = np.mean([seed["optimal_excess_loss"] for seed in record["seeds"]])
    print_table(
        ["actions", "first distance", "last distance", "last angles", "loss above exact"],
        [*rows, ["optimal", "", "", "", f"{optimal_loss:.4f}"]],
    )


def plot(record: Record) -> Figure:
    figure, (panel,) = style.panels(1)
    for kind, colour in COLOURS.items():
        curves = distances(record, kind)
        lowest, highest = curves.min(axis=0), curves.max(axis=0)
        panel.fill_between(record["epochs"], lowest, highest, color=colour, alpha=0.2, lw=0)
        panel.plot(record["epochs"], curves.mean(axis=0), "o-", color=colour, label=kind)
    panel.set(xlabel="epoch", ylabel="Grassmann distance, radians", ylim=(0, None))
    figure.legend(loc="outside right center", frameon=False)
    return figure
