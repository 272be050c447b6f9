"""The share of the true rates that lie inside the 95% interval, over five seeds."""

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import sem

from benchmarks.harness import print_table
from examples.paper import style
from examples.paper.lab import Lab, Record

SEEDS = range(5)

# The most neurons that each model is given, to bound the time.
LARGEST = {"cassm": 10_000, "cassm-paper": 1000, "gpfa": 1000, "kalman": 100}

# The paper's means and standard errors, by method and neurons.
PUBLISHED = {
    "CASSM": {100: (0.917, 0.03), 1000: (0.919, 0.05), 10_000: (0.886, 0.07)},
    "GPFA": {100: (0.893, 0.05), 1000: (0.878, 0.06)},
    "Kalman filter": {100: (0.872, 0.03), 1000: (0.868, 0.03)},
}
COUNTERPARTS = {"CASSM": ("cassm", "cassm-paper"), "GPFA": ("gpfa",), "Kalman filter": ("kalman",)}
SIZES = tuple(PUBLISHED["CASSM"])

Estimates = dict[int, tuple[float, float]]


def measure_seed(lab: Lab, neurons: int, seed: int) -> list[Record]:
    simulation = lab.simulate(neurons, seed)
    runs = []
    for name in (name for name, largest in LARGEST.items() if neurons <= largest):
        if name == "kalman":
            # Training it costs too much, and this way it differs from CASSM only in its actions.
            start = lab.without_actions(lab.shipped("cassm").latest_fit)
            scores = lab.train(name, simulation, 0, "--init", start)
        else:
            scores = lab.train_for_budget(name, simulation, seed)
        runs.append({"model": name, "neurons": neurons, "seed": seed, **scores})
    return runs


def measure(lab: Lab) -> Record:
    sizes = [neurons for neurons in SIZES if neurons in lab.neurons]
    return {"runs": [run for n in sizes for seed in SEEDS for run in measure_seed(lab, n, seed)]}


def estimates(record: Record, model: str) -> Estimates:
    shares: dict[int, list[float]] = {}
    for run in record["runs"]:
        if run["model"] == model:
            shares.setdefault(run["neurons"], []).append(run["coverage"])
    return {neurons: (float(np.mean(each)), float(sem(each))) for neurons, each in shares.items()}


def tabulate(record: Record) -> None:
    def row(label: str, values: Estimates, cell: str) -> list[str]:
        return [label, *(cell.format(*values[n]) if n in values else "not run" for n in SIZES)]

    rows = []
    for method, models in COUNTERPARTS.items():
        rows.append(row(f"the paper's {method}", PUBLISHED[method], "{:.3f} ± {:.2f}"))
        rows += [row(f"`{name}`", estimates(record, name), "{:.3f} ± {:.3f}") for name in models]
    print_table(["coverage", *(f"{neurons:,}" for neurons in SIZES)], rows)


def plot(record: Record) -> Figure:
    figure, axes = style.panels(len(COUNTERPARTS), share_y=True)
    for panel, (method, models) in zip(axes, COUNTERPARTS.items(), strict=True):
        curves = [("the paper", style.GREY, PUBLISHED[method])]
        curves += [(name, style.MODEL_COLOURS[name], estimates(record, name)) for name in models]
        for label, colour, values in curves:
            means, errors = np.reshape(list(values.values()), (-1, 2)).T
            panel.errorbar(
                list(values), means, errors, fmt="o-", color=colour, capsize=3, label=label
            )
        panel.axhline(0.95, color="black", linestyle=":", linewidth=1)
        panel.set(title=method, xlabel="neurons", xscale="log", xlim=(SIZES[0] / 2, SIZES[-1] * 2))
        panel.legend(loc="center right", frameon=False)
    axes[0].set(ylabel="true rates inside the 95% interval")
    return figure
