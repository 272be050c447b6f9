"""Time one loss-and-gradient step of the default model on this machine's GPU and on its CPU."""

import json
import tempfile
from pathlib import Path

from benchmarks import harness

MODEL = harness.ROOT / "models/cassm.toml"


def compare(cassmc: Path, model: Path, neurons: int, repeat: int) -> list[str]:
    spikes, fit = harness.prepare_step(cassmc, model, neurons)
    command = (model, "loss", spikes, "--fit", fit, "--repeat", repeat, "--json", "--device")
    gpu, cpu = (json.loads(harness.run(*command, device).output) for device in ("cuda", "cpu"))
    return harness.compare_steps(neurons, {"the GPU": gpu, "the CPU": cpu})


def main() -> None:
    parser = harness.argument_parser("gpu", __doc__)
    harness.add_neurons(parser, default=[100, 1000, 10_000])
    harness.add_repeat(parser)
    arguments = parser.parse_args()
    harness.confine_to_cpus(arguments.threads)

    with tempfile.TemporaryDirectory(prefix="cassmc-gpu-") as folder:
        model = Path(folder) / "model"
        harness.run(arguments.cassmc, MODEL, "--target", "cuda", "-o", model)
        greeting = harness.run(model, "info", "--device", "cuda").messages
        rows = [
            compare(arguments.cassmc, model, neurons, arguments.repeat)
            for neurons in arguments.neurons
        ]

    print(f"{greeting}{harness.cpu_name()}, {arguments.threads} threads.")
    harness.print_table(["neurons", "GPU", "CPU", "CPU / GPU", "relative gap in loss"], rows)


if __name__ == "__main__":
    main()
