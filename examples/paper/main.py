"""Rerun the experiments of the CASSM paper, and write their tables and plots."""

import argparse
import contextlib
import io
import json
import tempfile
import time
from pathlib import Path
from typing import Protocol

from matplotlib.figure import Figure

from benchmarks import harness
from examples.paper import bands, coverage, large, scaling, style, subspaces
from examples.paper.lab import Lab, Record, children_cpu_seconds


class Experiment(Protocol):
    def measure(self, lab: Lab) -> Record: ...
    def tabulate(self, record: Record) -> None: ...
    def plot(self, record: Record) -> Figure: ...


EXPERIMENTS: dict[str, Experiment] = {
    "scaling": scaling,
    "coverage": coverage,
    "bands": bands,
    "subspaces": subspaces,
    "large": large,
}


def experiment_name(text: str) -> str:
    if text not in EXPERIMENTS:
        raise argparse.ArgumentTypeError(f"must be one of {', '.join(EXPERIMENTS)}, not {text}")
    return text


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="examples/paper/run",
        description=__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    parser.add_argument(
        "experiments", type=experiment_name, nargs="*", default=list(EXPERIMENTS), help="to run"
    )
    parser.add_argument(
        "--cassmc", type=Path, default=harness.ROOT / "build/bin/cassmc", help="compiler"
    )
    parser.add_argument(
        "--output", type=Path, default=harness.ROOT / "build/examples/paper", help="folder"
    )
    parser.add_argument(
        "--epochs", type=harness.positive_integer, default=50, help="for scaling and coverage"
    )
    harness.add_recordings(parser)
    harness.add_neurons(parser, [100, 300, 1000, 3000, 10_000])
    parser.add_argument(
        "--redraw", action="store_true", help="make the tables and plots from the saved results"
    )
    return parser.parse_args()


def measure(experiment: Experiment, lab: Lab, results: Path) -> None:
    start = children_cpu_seconds() + time.process_time()
    record = experiment.measure(lab)
    seconds = children_cpu_seconds() + time.process_time() - start
    results.write_text(json.dumps({"cpu": harness.cpu_name(), "cpu_seconds": seconds, **record}))


def report(experiment: Experiment, results: Path) -> None:
    try:
        record = json.loads(results.read_text())
    except (OSError, ValueError) as error:
        raise SystemExit(f"error: cannot read {results}: {error}; run without --redraw") from error
    with contextlib.redirect_stdout(io.StringIO()) as tables:
        print(f"## {results.stem}: {record['cpu_seconds']:.0f} CPU seconds, {record['cpu']}")
        experiment.tabulate(record)
    print(tables.getvalue(), flush=True)
    results.with_suffix(".md").write_text(tables.getvalue())
    style.save(experiment.plot(record), results.with_suffix(".svg"))


def main() -> None:
    arguments = parse_arguments()
    try:
        arguments.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SystemExit(f"error: cannot create {arguments.output}: {error.strerror}") from error

    with tempfile.TemporaryDirectory(prefix="cassmc-paper-") as scratch:
        lab = Lab(
            arguments.cassmc,
            Path(scratch),
            sorted(set(arguments.neurons)),
            arguments.epochs,
            arguments.recordings,
        )
        for name in arguments.experiments:
            results = arguments.output / f"{name}.json"
            if not arguments.redraw:
                measure(EXPERIMENTS[name], lab, results)
            report(EXPERIMENTS[name], results)
    print(f"The results, tables and plots are in {arguments.output}.")


if __name__ == "__main__":
    main()
