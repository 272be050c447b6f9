"""Measure what conditions, inputs, areas and sessions add on real recordings."""

import json
from collections.abc import Callable
from itertools import permutations

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import orthogonal_procrustes
from scipy.ndimage import gaussian_filter1d

from benchmarks import counts, harness
from benchmarks.counts import Bench
from benchmarks.fits import CompiledModel
from examples.lorenz.score import Array, read

SPIKES = counts.MODEL.read_text()
TRIALS = (harness.ROOT / "models/trials.toml").read_text()
CONTRAST = '[[input]]\nname = "contrast"\nlags = { from = 0, to = 39, basis = 8 }\n'
AREAS = ["VISl", "VISpm", "CA1", "POST"]
FIRST_BINS = 4


def co_bps(model: CompiledModel, test: Array, held_out: int, *options: object) -> str:
    files = (model.save("test", test), "--fit", model.scratch("fit.h5"))
    scoring = ("--hold-out", f"0:{held_out}", "--json", *options)
    return f"{harness.run(model.executable, 'evaluate', *files, *scoring).summary['co_bps']:.4f}"


def neuropixels(bench: Bench, name: str) -> dict[str, Array]:
    return dict(np.load(bench.arguments.recordings / counts.TRIALS[name][0]))


def conditions(bench: Bench) -> None:
    models, rows = (bench.model, bench.compile(bench.arguments.cassmc, TRIALS, "trials")), []
    for name, training, test, held_out in counts.real_recordings(bench.arguments.recordings):
        if len(training) > 1:
            data = bench.model.save("training", training)
            scores, times = [], []
            for model in models:
                times.append(min(model.fit(data) for _ in range(3)))
                scores.append(co_bps(model, test, held_out))
            rows.append([name, *scores, f"{times[1] / times[0]:.1f}"])
    harness.print_table(["recording", "spikes.toml", "trials.toml", "ratio of times"], rows)


def inputs_and_areas(bench: Bench) -> None:
    saved, random = neuropixels(bench, "Neuropixels 2"), np.random.default_rng(0)
    trials, neurons = (random.permutation(size) for size in saved["counts"].shape[::2])
    spikes = saved["counts"][trials][..., neurons]
    contrasts = np.c_[saved["contrast_left"], saved["contrast_right"]][trials]
    test, training = np.split(np.arange(len(trials)), [len(trials) // 5])
    labels = ("--labels", bench.model.save("areas", saved["area"][neurons]))
    private = "".join(
        f'[[component]]\nfactors = 6\ntime.kernel = "matern52"\nlabels = ["{area}"]\n'
        for area in AREAS
    )

    def given(chosen: NDArray[np.integer]) -> tuple[str, ...]:
        return (f"--input=contrast={bench.model.save('contrast', contrasts[chosen])}",)

    rows = []
    for name, text in (
        ("contrasts alone", 'observations.likelihood = "poisson"\n' + CONTRAST),
        ("spikes.toml", SPIKES),
        ("with the contrasts", SPIKES + CONTRAST),
        ("with 6 factors for each area", SPIKES + private),
    ):
        model = bench.compile(bench.arguments.cassmc, text, "variant")
        has_input, data = CONTRAST in text, model.save("training", spikes[training])
        seconds = model.fit(data, *given(training) * has_input, *labels * (private in text))
        score = co_bps(model, spikes[test], len(neurons) // 4, *given(test) * has_input)
        rows.append([name, f"{seconds:.1f} s", score])
    harness.print_table(["Neuropixels 2", "fit", "co-bps"], rows)
    files = ("--fit", model.scratch("fit.h5"), "-o", model.scratch("report.html"))
    report = harness.run(model.executable, "report", data, *files, "--no-refit", "--json")
    areas = json.loads(report.output)["areas"]
    shares = [[name, f"{area['private']:.0%}"] for name, area in areas.items()]
    harness.print_table(["area", "private"], shares)


def decoded(features: list[Array], velocities: list[Array]) -> str:
    """The R² on the second day of a ridge regression that was trained on the first."""
    sides = []
    for own, velocity in zip(features, velocities, strict=True):
        rows = np.c_[own[:, :FIRST_BINS].reshape(-1, own.shape[2]), velocity.reshape(-1, 2)]
        sides.append(rows[np.isfinite(rows).all(axis=1)])
    first, second = (side - sides[0].mean(axis=0) for side in sides)
    known = first[:, :-2]
    weights = np.linalg.solve(known.T @ known + np.eye(known.shape[1]), known.T @ first[:, -2:])
    error = np.mean((second[:, :-2] @ weights - second[:, -2:]) ** 2)
    return f"{1 - error / second[:, -2:].var(axis=0).mean():.2f}"


def turned_components(days: list[dict[str, Array]]) -> list[Array]:
    """Ten principal components of smoothed counts, turned so that the targets' averages match."""
    components, averages = [], []
    for day in days:
        rates = gaussian_filter1d(np.nan_to_num(day["counts"][:, :FIRST_BINS]) ** 0.5, 0.7, axis=1)
        rates -= rates.mean(axis=(0, 1))
        axes = np.linalg.svd(np.vstack(list(rates)), full_matrices=False)[2][:10]
        components.append(own := rates @ axes.T / (rates @ axes.T).std())
        targets = day["target"]
        averages.append(np.vstack([own[targets == one].mean(0) for one in np.unique(targets)]))
    return [components[0], components[1] @ orthogonal_procrustes(averages[1], averages[0])[0]]


def reaching_day(bench: Bench, month: str) -> dict[str, Array]:
    path = bench.arguments.recordings / counts.TRIALS[f"reaches, {month}"][0]
    saved = np.load(path)
    starts = np.cumsum(saved["trial_len"]) - saved["trial_len"]
    velocity = saved["vel"][starts[:, None] + np.arange(FIRST_BINS)]
    return {"counts": counts.ragged_trials(path), "target": saved["target"], "velocity": velocity}


def sessions(bench: Bench) -> None:
    model, rows = bench.compile(bench.arguments.cassmc, TRIALS, "trials"), []
    for months in permutations(("October", "December")):
        days = [reaching_day(bench, month) for month in months]
        given = [
            (model.save(month, day["counts"]), f"--conditions={model.save(str(at), day['target'])}")
            for at, (month, day) in enumerate(zip(months, days, strict=True))
        ]
        velocities = [day["velocity"] for day in days]
        rows.append([" to ".join(months)])
        model.fit(*given[0])
        earlier = model.scratch("fit.h5").replace(model.scratch("earlier.h5"))
        for arguments in ((*given[1], "--add-to", earlier), (*given[0], *given[1])):
            model.fit(*arguments)
            factors = [
                read(model.predict(*own, f"--session={session}"), "factors/latents/mean")
                for session, own in enumerate(given)
            ]
            rows[-1].append(decoded(factors, velocities))
        rows[-1].append(decoded(turned_components(days), velocities))
    harness.print_table(["decoder", "--add-to", "fitted together", "PCA and Procrustes"], rows)


def memory(bench: Bench) -> None:
    spikes, rows = neuropixels(bench, "Neuropixels 2")["counts"], []
    for count in (1, 2, 4, 8):
        run = bench.model.run_fit(*[bench.model.save("session", spikes)] * count)
        rows.append([str(count), f"{run.seconds:.1f} s", f"{run.peak_bytes / 1e6:.0f} MB"])
    harness.print_table(["copies of Neuropixels 2", "fit", "peak memory"], rows)


PARTS: dict[str, Callable[[Bench], None]] = {
    "conditions": conditions,
    "inputs": inputs_and_areas,
    "sessions": sessions,
    "memory": memory,
}


if __name__ == "__main__":
    harness.run_beside_the_release("experiments", __doc__, Bench, PARTS, neurons=[])
