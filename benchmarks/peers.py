"""Run cassmc beside JAX, the authors' package and Elephant, on the same data and CPUs."""

import argparse
import sys
import tempfile
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from benchmarks import harness, machine, step
from examples.paper import style

FOLDER = Path(__file__).resolve().parent
ROWS, ACTIONS = 80 * 100, 20
# The lazy filter and the whole fits are compared at this size.
MIDDLE = 1000
AUTHORS = "the authors' package"


@dataclass
class Comparison:
    arguments: argparse.Namespace
    scratch: Path

    def __post_init__(self) -> None:
        self.model = self.compile("step", step.MODEL.read_text())
        self.seconds: dict[str, dict[int, float]] = {"cassmc": {}, "JAX": {}, AUTHORS: {}}
        self.tables: dict[tuple[str, ...], list[list[str]]] = {}

    def compile(self, name: str, text: str, *flags: str) -> Path:
        return harness.compile_model(self.arguments.cassmc, text, self.scratch / name, *flags)

    def ours(self, *command: object) -> harness.Finished:
        return harness.run(*command, "--threads", self.arguments.threads, "--json")

    def add_row(self, cells: dict[str, str]) -> None:
        print(cells, file=sys.stderr)  # The tables come only after a quarter of an hour.
        self.tables.setdefault(tuple(cells), []).append(list(cells.values()))

    def at_size(self, neurons: int) -> None:
        spikes, fit = harness.prepare_step(self.arguments.cassmc, self.model, neurons)
        self.steps(neurons, spikes, fit)
        if neurons == max(self.arguments.neurons):
            self.kernels(neurons, spikes, fit)
        if neurons == MIDDLE:
            self.lazy_step(spikes, fit)
            self.whole_fits(spikes.rpartition(":")[0])

    def steps(self, neurons: int, spikes: str, fit: Path) -> None:
        ours, jax = step.time_both(self.model, spikes, fit, self.arguments)
        harness.compare_steps(neurons, {"cassmc": ours.summary, "JAX": jax.summary})
        # Without -O, an assertion in the package's SVD gradient fails on large recordings.
        authors = harness.run(
            *(sys.executable, "-O", FOLDER / "authors_step.py", spikes.rpartition(":")[0]),
            *("--repeat", 3 if neurons <= MIDDLE else 1),
        )
        for name, run in zip(self.seconds, (ours, jax, authors), strict=True):
            self.seconds[name][neurons] = run.summary["seconds"]
        own, by_jax, by_authors = (times[neurons] for times in self.seconds.values())
        self.add_row(
            {
                "neurons": f"{neurons:,}",
                "cassmc": f"{own * 1e3:.1f} ms, {ours.peak_bytes / 1e6:.0f} MB",
                "JAX": f"{by_jax * 1e3:.0f} ms, {jax.peak_bytes / 1e6:.0f} MB",
                AUTHORS: f"{by_authors:.1f} s, {authors.peak_bytes / 1e6:.0f} MB",
                "JAX / cassmc": f"{by_jax / own:.1f}",
                "authors / cassmc": f"{by_authors / own:.0f}",
                "the same in memory": f"{authors.peak_bytes / ours.peak_bytes:.0f}",
            }
        )

    def kernels(self, neurons: int, spikes: str, fit: Path) -> None:
        threads, repeat = self.arguments.threads, self.arguments.repeat
        limits = machine.Limits.measure(self.arguments.cassmc, threads)
        print(f"The machine's limits: {limits}.")
        command = (self.model, "loss", spikes, "--fit", fit, "--repeat", repeat)
        nanoseconds = machine.profile(self.scratch, *command, "--threads", threads)
        if not nanoseconds:
            print("The kernels' shares of them are left out, as perf is not installed.")
            return
        product, data = limits.kernel_product(neurons), limits.data_pass(ROWS * neurons, ACTIONS)
        least = {"kernel_blocks": product, "kernel_blocks_adjoint": product}
        for name, limit in (least | {"project": data, "back_project": data}).items():
            if name not in nanoseconds:  # Too brief to be sampled.
                continue
            seconds = nanoseconds[name] / 1e9 / threads / repeat
            self.add_row(
                {
                    f"kernel, {neurons:,} neurons": f"`{name}`",
                    "time": f"{seconds * 1e3:.1f} ms",
                    "limit": f"{limit * 1e3:.1f} ms",
                    "share of the limit": f"{limit / seconds:.0%}",
                }
            )

    def lazy_step(self, spikes: str, fit: Path) -> None:
        lazy = self.compile("lazy", f"{step.MODEL.read_text()}rank = {ACTIONS}\n", "--no-reduce")
        seconds = self.ours(lazy, "loss", spikes, "--fit", fit, "--repeat", 5).summary["seconds"]
        self.add_row(
            {
                "neurons": f"{MIDDLE:,}",
                f"cassmc, `--no-reduce`, `rank = {ACTIONS}`": f"{seconds:.2f} s",
                "authors / cassmc": f"{self.seconds[AUTHORS][MIDDLE] / seconds:.0f}",
            }
        )

    def whole_fits(self, simulation: str) -> None:
        elephant = harness.run(sys.executable, "-m", "benchmarks.elephant_fit", simulation).summary

        def add(name: str, seconds: float, mse: float) -> None:
            self.add_row(
                {
                    f"fit of {MIDDLE:,} neurons": name,
                    "time": f"{seconds:.1f} s",
                    "test MSE": f"{mse:.4f}",
                    "Elephant / this": f"{elephant['seconds'] / seconds:.0f}",
                }
            )

        add("Elephant's GPFA", elephant["seconds"], elephant["mse"])
        fit = self.scratch / "whole.h5"
        test = (f"{simulation}:test/spikes", "--truth", f"{simulation}:test/rates", "--fit", fit)
        for name in ("gpfa.toml", "spikes.toml"):
            model = self.compile("whole", (harness.ROOT / "models" / name).read_text())
            seconds = self.ours(model, "fit", f"{simulation}:train/spikes", "-o", fit).seconds
            add(f"`{name}`", seconds, self.ours(model, "evaluate", *test).summary["truth_mse"])

    def plot(self, path: Path) -> None:
        figure, (panel,) = style.panels(1)
        colours = (style.BLUE, style.GREEN, style.ORANGE)
        for (name, times), colour in zip(self.seconds.items(), colours, strict=True):
            panel.loglog(list(times), list(times.values()), "o-", color=colour, label=name)
        panel.set(xlabel="neurons", ylabel="seconds for the loss and its gradient")
        panel.legend(frameon=False)
        style.save(figure, path)


def main() -> None:
    parser = harness.argument_parser("peers", __doc__)
    harness.add_neurons(parser, default=[100, MIDDLE, 10_000])
    harness.add_repeat(parser)
    parser.add_argument("--plot", type=Path, default=harness.ROOT / "build/peers.svg", help="SVG")
    arguments = parser.parse_args()
    harness.confine_to_cpus(arguments.threads)

    peers = ", ".join(f"{name} {version(name)}" for name in ("jax", "cassm", "torch", "elephant"))
    print(f"{harness.cpu_name()}, {arguments.threads} threads, {peers}.")
    with tempfile.TemporaryDirectory(prefix="cassmc-peers-") as scratch:
        comparison = Comparison(arguments, Path(scratch))
        for neurons in arguments.neurons:
            comparison.at_size(neurons)
    for header, rows in comparison.tables.items():
        harness.print_table(header, rows)
    comparison.plot(arguments.plot)
    print(f"\nThe plot is in {arguments.plot}.")


if __name__ == "__main__":
    main()
