"""A held-out quarter of many channels whose positions are known, by our models and by rivals."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import h5py
import numpy as np
from matplotlib.figure import Figure

from benchmarks import simulations
from benchmarks.harness import print_table
from examples.paper import rivals, style
from examples.paper.lab import Lab, Model, Record, children_cpu_seconds, read_parameters
from examples.paper.rivals import Estimate, Task

CORTEX = "fmri/derived_left_cortex.npz"
FACTORS = '[[component]]\nname = "assemblies"\nfactors = 30\ntime.kernel = "matern12"\n'
FIELD = '[[component]]\nname = "field"\ntime.kernel = "matern12"\nspace.positions = "given"\n'
JOINED = '[actions]\nkind = ["loadings", "block"]\ncount = 20\n'


def tasks(lab: Lab) -> Iterator[tuple[str, Task]]:
    if (lab.recordings / CORTEX).exists():
        cortex = np.load(lab.recordings / CORTEX)
        early, late = np.split(cortex["bold"][None], [300], axis=1)
        yield "cortex", Task(early, late, late, cortex["positions"])
    else:
        print(f"Skipped the cortex: there is no {lab.recordings / CORTEX}.")
    for name, drawn in {
        "field": simulations.field(0, trials=16, bins=40, channels=4000),
        "assemblies": simulations.assemblies(0, trials=24, bins=50, cells=6000),
    }.items():
        yield name, Task(drawn.data[:-4], drawn.data[-4:], drawn.signal[-4:], drawn.positions)


def with_model(lab: Lab, model: Model, task: Task) -> Estimate:
    data, prediction = lab.scratch / "large.npz", lab.scratch / "large.h5"
    np.savez(data, training=task.training, test=task.test, positions=task.positions)
    model.run("fit", f"{data}:training", "--positions", f"{data}:positions", "-o", model.latest_fit)
    model.run(
        "predict", f"{data}:test", "--fit", model.latest_fit, "--hold-out=0::4", "-o", prediction
    )
    with h5py.File(prediction) as file:
        mean, variance, added, predictive = (
            file[name][()].reshape(-1, len(task.hidden))[:, task.hidden]
            for name in ("mean", "variance", "parameter_variance", "predictive_variance")
        )
    return Estimate(mean, variance + added, (predictive - variance)[0])


def score(method: Callable[[Task], Estimate], task: Task) -> Record:
    start = children_cpu_seconds() + time.process_time()
    estimate = method(task)
    seconds = children_cpu_seconds() + time.process_time() - start
    truth = task.truth.reshape(-1, len(task.hidden))[: len(estimate.mean), task.hidden]
    errors = (estimate.mean - truth) ** 2
    scores = {"mse": float(errors.mean()), "cpu_seconds": seconds}
    if estimate.variance is not None:
        variance = estimate.variance + (estimate.noise if task.truth is task.test else 0)
        scores["coverage"] = float(np.mean(errors < 1.96**2 * variance))
    return scores


def fitted_kernel(model: Model) -> Record:
    parameters = read_parameters(model.latest_fit)
    names = {"lengthscale": "field/space/lengthscale", "noise": "observations/noise"}
    return {
        key: float(np.median(parameters[name])) for key, name in names.items() if name in parameters
    }


def measure(lab: Lab) -> Record:
    models = {name: lab.shipped(name) for name in ("spatial", "cassm-spatial")}
    models["30 factors"] = lab.compile("factors", FACTORS)
    models["30 factors and a field"] = lab.compile("joined", FACTORS + FIELD + JOINED)
    others = {"kriging": rivals.kriging, "ridge": rivals.ridge, "GPBoost": rivals.gpboost}
    runs = []
    for data, task in tasks(lab):
        for name, model in models.items():
            scores = score(partial(with_model, lab, model), task) | fitted_kernel(model)
            runs.append({"data": data, "method": name, **scores})
        runs += [{"data": data, "method": name, **score(others[name], task)} for name in others]
    return {"runs": runs}


def each(record: Record, key: str) -> list[str]:
    return list(dict.fromkeys(run[key] for run in record["runs"]))


def tabulate(record: Record) -> None:
    runs = {(run["method"], run["data"]): run for run in record["runs"]}

    def cell(run: Record) -> str:
        coverage = f"{run['coverage']:.1%}, " if "coverage" in run else ""
        return f"{run['mse']:.4f}, {coverage}{run['cpu_seconds']:.0f} s"

    sets = each(record, "data")
    print_table(
        ["MSE, coverage, CPU time", *sets],
        [
            [method, *(cell(runs[method, data]) for data in sets)]
            for method in each(record, "method")
        ],
    )
    print_table(
        ["fitted to the field", "lengthscale", "noise"],
        [
            [method, *(f"{runs[method, 'field'][key]:.2f}" for key in ("lengthscale", "noise"))]
            for method in ("spatial", "cassm-spatial")
        ],
    )


def plot(record: Record) -> Figure:
    sets = each(record, "data")
    figure, axes = style.panels(len(sets), share_y=True)
    for panel, data in zip(axes, sets, strict=True):
        errors = [run["mse"] for run in record["runs"] if run["data"] == data]
        panel.plot(errors, each(record, "method"), "o", color=style.BLUE)
        panel.set(title=data, xlabel="held-out MSE", xlim=(0, 1.1 * max(errors)))
        panel.grid(axis="y", linewidth=0.5)
    axes[0].invert_yaxis()
    return figure
