"""Time one loss-and-gradient step of a compiled model, and of the same algorithm under JAX."""

import argparse
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from benchmarks import harness

MODEL = Path(__file__).resolve().with_suffix(".toml")


def time_both(
    model: Path, spikes: str, fit: Path, arguments: argparse.Namespace
) -> tuple[harness.Finished, harness.Finished]:
    """Our step, and then that of JAX."""
    options = ("--fit", fit, "--repeat", arguments.repeat)
    simulation = spikes.rpartition(":")[0]
    return (
        harness.run(model, "loss", spikes, *options, "--threads", arguments.threads, "--json"),
        harness.run(sys.executable, MODEL.with_name("jax_step.py"), simulation, *options),
    )


def compare(model: Path, neurons: int, arguments: argparse.Namespace) -> list[str]:
    spikes, fit = harness.prepare_step(arguments.cassmc, model, neurons)
    ours, peer = (run.summary for run in time_both(model, spikes, fit, arguments))
    cells = harness.compare_steps(neurons, {"cassmc": ours, "JAX": peer})
    return [*cells, f"{peer['first_seconds']:.1f} s"]


def main() -> None:
    parser = harness.argument_parser("step", __doc__)
    harness.add_neurons(parser, default=[100, 1000, 10_000])
    harness.add_repeat(parser)
    arguments = parser.parse_args()
    harness.confine_to_cpus(arguments.threads)

    with tempfile.TemporaryDirectory(prefix="cassmc-step-") as folder:
        model = Path(folder) / "model"
        compilation = harness.run(arguments.cassmc, MODEL, "-o", model)
        rows = [compare(model, neurons, arguments) for neurons in arguments.neurons]

    print(f"{harness.cpu_name()}, {arguments.threads} threads, JAX {version('jax')}.")
    print(f"cassmc compiled the model in {compilation.seconds:.1f} s, once for all sizes.")
    harness.print_table(
        ["neurons", "cassmc", "JAX", "JAX / cassmc", "relative gap in loss", "JAX's first step"],
        rows,
    )


if __name__ == "__main__":
    main()
