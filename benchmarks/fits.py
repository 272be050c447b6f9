"""Measure the time and the accuracy of whole fits, on simulations and on real recordings."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import harness
from benchmarks.simulations import Floats
from examples.lorenz.score import Array, read, score

MAZE = "maze/mc_maze_small_full.h5"
ZEBRAFISH = "zebrafish/zf_20151104-f1_activity_matrix.csv"
ZEBRAFISH_CELLS = "zebrafish/zf_20151104-f1_cell_coordinates.csv"
PM10 = "pm10/derived_DE_RB_2005.npz"
PARTS = ["lorenz", "maze", "zebrafish", "positions"]
SPATIAL_MODEL = harness.ROOT / "models/cassm-spatial.toml"


@dataclass(frozen=True)
class CompiledModel:
    """An executable in a scratch folder, which also holds its latest fit and prediction."""

    executable: Path
    threads: int

    def scratch(self, name: str) -> Path:
        return self.executable.with_name(name)

    def save(self, name: str, array: Floats) -> Path:
        path = self.scratch(f"{name}.npy")
        np.save(path, np.ascontiguousarray(array))
        return path

    def run_fit(self, data: object, *options: object) -> harness.Finished:
        output = ("-o", self.scratch("fit.h5"), "--threads", self.threads)
        return harness.run(self.executable, "fit", data, *options, *output)

    def fit(self, data: object, *options: object) -> float:
        """Return the wall time, with reading the data and choosing the starting values."""
        return self.run_fit(data, *options).seconds

    def predict(self, data: object, *options: str) -> Path:
        prediction = self.scratch("prediction.h5")
        files = ("--fit", self.scratch("fit.h5"), "-o", prediction)
        harness.run(self.executable, "predict", data, *files, "--threads", self.threads, *options)
        return prediction


def lorenz_row(model: CompiledModel, cassmc: Path, neurons: int, seed: int) -> list[str]:
    simulation = model.scratch("lorenz.h5")
    harness.run(
        cassmc, "simulate", "lorenz", "--neurons", neurons, "--seed", seed, "-o", simulation
    )
    seconds = model.fit(f"{simulation}:train/spikes")
    result = score(simulation, model.predict(f"{simulation}:test/spikes"))
    return [
        f"{neurons:,}",
        str(seed),
        f"{seconds:.1f} s",
        f"{result.relative_mse:.4f}",
        f"{result.coverage:.1%}",
    ]


def maze_row(model: CompiledModel, path: Path) -> list[str]:
    """Fit all neurons, then predict the held-out ones on the evaluation trials."""
    seconds = model.fit(f"{path}:train_spikes_heldin+train_spikes_heldout")
    first, count = (read(path, f"eval_spikes_{part}").shape[2] for part in ("heldin", "heldout"))
    co_bps = harness.run(
        *(model.executable, "evaluate", f"{path}:eval_spikes_heldin+eval_spikes_heldout", "--json"),
        *("--fit", model.scratch("fit.h5"), "--hold-out", f"{first}:{first + count}"),
    ).summary["co_bps"]
    return ["maze", f"{seconds:.1f} s", f"co-bps {co_bps:.3f}"]


def held_out_errors(
    model: CompiledModel, early: Array, late: Array, held_out: Sequence[int]
) -> tuple[float, float]:
    """The MSE of channels predicted from the rest, over that of their early and their late means.

    A channel without early values has no early mean, and counts only in the second figure.
    """
    prediction = model.predict(model.save("late", late), "--hold-out", ",".join(map(str, held_out)))
    truth = np.ma.masked_invalid(late[:, held_out])
    errors = (read(prediction, "rate")[0][:, held_out] - truth) ** 2
    baselines = (
        (np.ma.masked_invalid(part[:, held_out]).mean(axis=0) - truth) ** 2
        for part in (early, late)
    )
    fitted, own = (
        float(errors[~np.ma.getmaskarray(base)].sum() / base.sum()) for base in baselines
    )
    return fitted, own


def read_zebrafish(path: Path) -> tuple[Array, Array]:
    """The first four fifths of the frames, and the last fifth."""
    traces = np.loadtxt(path, delimiter=",").T
    early, late = np.split(traces, [len(traces) * 4 // 5])
    return early, late


def zebrafish_row(model: CompiledModel, path: Path) -> list[str]:
    """Fit four fifths of the frames, then predict every fourth neuron on the last fifth."""
    early, late = read_zebrafish(path)
    seconds = model.fit(model.save("whole", np.concatenate([early, late])))
    model.fit(model.save("early", early))
    fitted, own = held_out_errors(model, early, late, range(0, late.shape[1], 4))
    summary = f"MSE {fitted:.3f} of that of the training means, {own:.3f} of the test means"
    return ["zebrafish", f"{seconds:.1f} s", summary]


def quarters_row(
    name: str, model: CompiledModel, early: Array, late: Array, *options: object
) -> list[str]:
    """Fit once, then hold out each of the four interleaved and the four consecutive quarters."""
    seconds = model.fit(model.save("early", early), *options)
    channels = np.arange(late.shape[1])
    quarters = [channels[first::4] for first in range(4)] + np.array_split(channels, 4)
    errors = np.array([held_out_errors(model, early, late, list(part)) for part in quarters])
    ranges = [f"{each.mean():.2f} ({each.min():.2f} to {each.max():.2f})" for each in errors.T]
    return [name, f"{seconds:.1f} s", *ranges]


def position_rows(cassmc: Path, folder: Path, threads: int, recordings: Path) -> list[list[str]]:
    """The spatial model on weather stations, and on the fish with given and learned positions."""

    def build(positions: str) -> CompiledModel:
        text = SPATIAL_MODEL.read_text().replace('"given"', f'"{positions}"')
        return CompiledModel(harness.compile_model(cassmc, text, folder / positions), threads)

    missing = [
        name for name in (PM10, ZEBRAFISH, ZEBRAFISH_CELLS) if not (recordings / name).exists()
    ]
    if missing:
        return [["skipped", "", f"{recordings / missing[0]} is missing", ""]]
    given, learned = build("given"), build("learned")
    stations = np.load(recordings / PM10)
    days = (stations["y"][:270], stations["y"][270:])
    frames = read_zebrafish(recordings / ZEBRAFISH)
    places = given.save("places", stations["xy_utm32_m"])
    cells = given.save("cells", np.loadtxt(recordings / ZEBRAFISH_CELLS, delimiter=","))
    return [
        quarters_row("PM10, given", given, *days, "--positions", places),
        quarters_row("zebrafish, given", given, *frames, "--positions", cells),
        quarters_row("zebrafish, learned", learned, *frames),
    ]


def main() -> None:
    parser = harness.argument_parser("fits", __doc__)
    parser.add_argument(
        "--model", type=Path, default=harness.ROOT / "models/cassm.toml", help="model file"
    )
    parser.add_argument(
        "--neurons",
        type=harness.positive_integer,
        nargs="+",
        default=[100, 1000],
        help="Lorenz sizes",
    )
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2], help="Lorenz seeds")
    harness.add_recordings(parser)
    parser.add_argument(
        "--only",
        nargs="+",
        choices=PARTS,
        default=PARTS,
        help="a Poisson model takes the first two",
    )
    arguments = parser.parse_args()
    harness.confine_to_cpus(arguments.threads)

    with tempfile.TemporaryDirectory(prefix="cassmc-fits-") as folder:
        model = CompiledModel(Path(folder) / "model", arguments.threads)
        harness.run(arguments.cassmc, arguments.model, "-o", model.executable)
        simulated = [
            lorenz_row(model, arguments.cassmc, neurons, seed)
            for neurons in arguments.neurons
            for seed in arguments.seeds
            if "lorenz" in arguments.only
        ]
        recorded = []
        for name, measure in ((MAZE, maze_row), (ZEBRAFISH, zebrafish_row)):
            path = arguments.recordings / name
            skipped = [Path(name).parent.name, "skipped", f"{path} is missing"]
            if skipped[0] in arguments.only:
                recorded.append(measure(model, path) if path.exists() else skipped)
        placed = []
        if "positions" in arguments.only:
            placed = position_rows(
                arguments.cassmc, Path(folder), arguments.threads, arguments.recordings
            )

    print(f"{harness.cpu_name()}, {arguments.threads} threads, {arguments.model.name}.")
    harness.print_table(
        ["Lorenz neurons", "seed", "fit", "relative MSE", "95% coverage"], simulated
    )
    harness.print_table(["recording", "fit", "held-out neurons"], recorded)
    if placed:
        print(f"\n{SPATIAL_MODEL.name}: the MSE of held-out quarters, over that of their means.")
    harness.print_table(["recording, positions", "fit", "training means", "test means"], placed)


if __name__ == "__main__":
    main()
