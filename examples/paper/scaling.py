"""Training time and the error of the rates, against the number of neurons."""

from pathlib import Path

from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

from benchmarks.harness import print_table
from examples.lorenz.score import SMOOTHING_WIDTHS, mean_squared_error, read
from examples.paper import style
from examples.paper.lab import Lab, Record

SEED = 0
MODELS = ("cassm", "cassm-paper", "gpfa")

# The exact filter is cubic in the neurons.
EXACT_NEURONS, EXACT_EPOCHS = 100, 10
EXACT_STEP_NEURONS = (50, 100, 200)


def smoothing_mse(simulation: Path) -> float:
    spikes, truth = (read(simulation, f"test/{name}") for name in ("spikes", "rates"))
    smoothed = (gaussian_filter1d(spikes, width, axis=1) for width in SMOOTHING_WIDTHS)
    return min(mean_squared_error(each, truth) for each in smoothed)


def exact_step_seconds(lab: Lab, neurons: int) -> float:
    """Taken at the starting values of cassm.toml, the same model, which cost no exact step."""
    simulation, approximate = lab.simulate(neurons, SEED), lab.shipped("cassm")
    approximate.fit(simulation, 0)
    start = lab.without_actions(approximate.latest_fit)
    return float(lab.shipped("kalman").step(simulation, start)["cpu_seconds"])


def measure(lab: Lab) -> Record:
    fits, baselines = [], []
    for neurons in lab.neurons:
        simulation = lab.simulate(neurons, SEED)
        baselines.append(smoothing_mse(simulation))
        for name in MODELS:
            fit = lab.train_for_budget(name, simulation, SEED)
            fits.append({"model": name, "neurons": neurons, **fit})
    exact = lab.train("kalman", lab.simulate(EXACT_NEURONS, SEED), EXACT_EPOCHS)
    fits.append({"model": "kalman", "neurons": EXACT_NEURONS, **exact})
    return {
        "neurons": lab.neurons,
        "smoothing_mse": baselines,
        "fits": fits,
        "exact_step_neurons": EXACT_STEP_NEURONS,
        "exact_step_seconds": [exact_step_seconds(lab, each) for each in EXACT_STEP_NEURONS],
    }


def tabulate(record: Record) -> None:
    fits = {(fit["model"], fit["neurons"]): fit for fit in record["fits"]}
    sizes = [f"{neurons:,}" for neurons in record["neurons"]]

    def rows(cell: str) -> list[list[str]]:
        return [
            [f"`{name}`"]
            + [
                cell.format(**fits[name, neurons]) if (name, neurons) in fits else "not run"
                for neurons in record["neurons"]
            ]
            for name in (*MODELS, "kalman")
        ]

    print_table(["CPU seconds (epochs)", *sizes], rows("{cpu_seconds:.1f} ({epochs})"))
    baseline = ["smoothing alone", *(f"{mse:.3f}" for mse in record["smoothing_mse"])]
    print_table(["test MSE", *sizes], [*rows("{truth_mse:.3f}"), baseline])
    print_table(
        ["neurons", *map(str, record["exact_step_neurons"])],
        [["one exact step", *(f"{seconds:.1f} s" for seconds in record["exact_step_seconds"])]],
    )


def plot(record: Record) -> Figure:
    figure, (time, error) = style.panels(2)
    for name, colour in style.MODEL_COLOURS.items():
        fits = [fit for fit in record["fits"] if fit["model"] == name]
        neurons = [fit["neurons"] for fit in fits]
        label = f"kalman, {fits[0]['epochs']} epochs" if name == "kalman" else name
        time.loglog(neurons, [fit["cpu_seconds"] for fit in fits], "o-", color=colour, label=label)
        error.loglog(neurons, [fit["truth_mse"] for fit in fits], "o-", color=colour)
    time.loglog(
        record["exact_step_neurons"],
        record["exact_step_seconds"],
        "x:",
        color=style.RED,
        label="kalman, one step",
    )
    error.loglog(
        record["neurons"], record["smoothing_mse"], "--", color=style.GREY, label="smoothing alone"
    )
    time.set(xlabel="neurons", ylabel="training time, CPU seconds")
    error.set(xlabel="neurons", ylabel="MSE of the test rates")
    figure.legend(loc="outside right center", frameon=False)
    return figure
