"""Time one loss-and-gradient step of a compiled model, and of the same algorithm under JAX."""

import json
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from benchmarks import harness

FOLDER = Path(__file__).resolve().parent


def compare(cassmc: Path, model: Path, neurons: int, threads: int, repeat: int) -> list[str]:
    spikes, fit = harness.prepare_step(cassmc, model, neurons)
    simulation = spikes.rpartition(":")[0]
    options = ("--fit", fit, "--repeat", repeat)
    ours = json.loads(
        harness.run(model, "loss", spikes, *options, "--threads", threads, "--json").output
    )
    peer = json.loads(
        harness.run(sys.executable, FOLDER / "jax_step.py", simulation, *options).output
    )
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
        compilation = harness.run(arguments.cassmc, FOLDER / "step.toml", "-o", model)
        rows = [
            compare(arguments.cassmc, model, neurons, arguments.threads, arguments.repeat)
            for neurons in arguments.neurons
        ]

    print(f"{harness.cpu_name()}, {arguments.threads} threads, JAX {version('jax')}.")
    print(f"cassmc compiled the model in {compilation.seconds:.1f} s, once for all sizes.")
    harness.print_table(
        ["neurons", "cassmc", "JAX", "JAX / cassmc", "relative gap in loss", "JAX's first step"],
        rows,
    )


if __name__ == "__main__":
    main()
