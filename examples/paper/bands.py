"""How the intervals of 30 neurons widen as the filter is given fewer actions."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.harness import print_table
from examples.lorenz.score import Array, read, score
from examples.paper import style
from examples.paper.lab import Lab, Record

NEURONS, SEED = 30, 0
FEWER_ACTIONS = (10, 2)
EPOCHS = 200


def describe(actions: int, simulation: Path, prediction: Path, exact_variance: Array) -> Record:
    curves = {name: read(prediction, name) for name in ("rate", "lower", "upper")}
    ratio = read(prediction, "variance") / exact_variance
    scores = score(simulation, prediction)
    return {
        "actions": actions,
        "width": float(np.mean(curves["upper"] - curves["lower"])),
        "least_variance_ratio": float(ratio.min()),
        "median_variance_ratio": float(np.median(ratio)),
        "mse": scores.mse,
        "coverage": scores.coverage,
        **{name: curve[0, :, 0].tolist() for name, curve in curves.items()},
    }


def measure(lab: Lab) -> Record:
    simulation, exact = lab.simulate(NEURONS, SEED), lab.shipped("kalman")
    exact.fit(simulation, EPOCHS)
    hyperparameters = lab.without_actions(exact.latest_fit)
    predictions = {NEURONS: exact.predict(simulation)}
    for actions in FEWER_ACTIONS:
        model = lab.learning_only_actions("block", actions)
        model.fit(simulation, EPOCHS, "--init", hyperparameters)
        predictions[actions] = model.predict(simulation)

    exact_variance = read(predictions[NEURONS], "variance")
    return {
        "truth": read(simulation, "test/rates")[0, :, 0].tolist(),
        "bands": [describe(q, simulation, path, exact_variance) for q, path in predictions.items()],
    }


def tabulate(record: Record) -> None:
    columns = {
        "actions": "{actions}",
        "mean width": "{width:.2f}",
        "variance / exact, median": "{median_variance_ratio:.2f}",
        "variance / exact, least": "{least_variance_ratio:.3f}",
        "test MSE": "{mse:.3f}",
        "coverage": "{coverage:.3f}",
    }
    rows = [[cell.format(**band) for cell in columns.values()] for band in record["bands"]]
    print_table(list(columns), rows)


def plot(record: Record) -> Figure:
    figure, axes = style.panels(len(record["bands"]), share_y=True)
    bins = np.arange(len(record["truth"]))
    colours = (style.GREEN, style.ORANGE, style.RED)
    for panel, band, colour in zip(axes, record["bands"], colours, strict=True):
        panel.fill_between(
            bins, band["lower"], band["upper"], color=colour, alpha=0.3, lw=0, label="95% interval"
        )
        panel.plot(bins, band["rate"], color=colour, label="estimate")
        panel.plot(bins, record["truth"], "--", color="black", linewidth=1, label="true rate")
        panel.set(title=f"{band['actions']} actions", xlabel="bin")
    axes[0].set(ylabel="spikes per bin")
    axes[0].legend(frameon=False)
    return figure
