"""Compare what --explain --size foretells with a fit of other data, for each shipped model."""

import re
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import harness, simulations

Size = tuple[int, int, int]

# Trials, bins and channels that a model is meant for.
USUAL: list[Size] = [(20, 100, 100), (80, 100, 1000), (192, 100, 16000)]
SIZES: dict[str, list[Size]] = {
    "calcium": [(1, 1000, 200), (1, 2000, 2000), (1, 4000, 40000)],
    "cassm": USUAL,
    "cassm-paper": [(20, 100, 100), (40, 100, 500), (80, 100, 2000)],
    "cassm-spatial": USUAL,
    "gpfa": USUAL,
    "kalman": [(10, 50, 20), (20, 100, 50), (80, 100, 100)],
    "local-trend": [(1, 500, 1), (10, 2000, 4), (200, 2000, 50)],
    "spatial": [(4, 60, 300), (8, 60, 1500), (8, 120, 6000)],
    "spikes": USUAL,
    "trials": USUAL,
}

UNITS = {"ms": 1e-3, "s": 1, "minutes": 60, "hours": 3600, "kB": 1e3, "MB": 1e6, "GB": 1e9}


def foretell(cassmc: Path, model: Path, size: Size) -> list[float]:
    """Seconds and bytes."""
    text = harness.run(cassmc, model, "--explain", "--size", ",".join(map(str, size))).output
    found = re.search(r"A fit takes about (\S+) (\S+) and (\S+) (\S+) of memory", text)
    if not found:
        raise SystemExit(f"error: {model} has no forecast in:\n{text}")
    return [float(found[at]) * UNITS[found[at + 1]] for at in (1, 3)]


def fit(model: Path, executable: Path, size: Size) -> harness.Finished:
    data, positions = executable.with_name("data.npy"), executable.with_name("positions.npy")
    if model.stem == "calcium":
        simulation = simulations.transients(0, *size[1:])[0]
    elif model.stem == "spatial":
        simulation = simulations.field(0, *size)
    else:
        simulation = simulations.spikes(0, *size)
    np.save(data, simulation.data.reshape(size))
    np.save(positions, simulation.positions)
    flags = ["--positions", positions] if "spatial" in model.stem else []
    output = executable.with_name("fit.h5")
    return harness.run(
        executable, "fit", data, "--layout", "trial,time,channel", "-o", output, "--json", *flags
    )


def main() -> None:
    parser = harness.argument_parser("forecast", __doc__)
    parser.add_argument("--only", nargs="+", choices=SIZES, default=list(SIZES), help="models")
    arguments = parser.parse_args()
    harness.confine_to_cpus(arguments.threads)
    print(f"{harness.cpu_name()}, {arguments.threads} threads.")
    rows = []
    with tempfile.TemporaryDirectory(prefix="cassmc-forecast-") as scratch:
        for name in arguments.only:
            model, executable = harness.ROOT / f"models/{name}.toml", Path(scratch) / name
            harness.run(arguments.cassmc, model, "-o", executable)
            for size in SIZES[name]:
                seconds, memory = foretell(arguments.cassmc, model, size)
                real = fit(model, executable, size)
                rows.append(
                    [
                        name,
                        " by ".join(map(str, size)),
                        f"{real.seconds:.2f} s",
                        f"{seconds / real.seconds:.2f}",
                        f"{real.peak_bytes / 1e6:.0f} MB",
                        f"{memory / real.peak_bytes:.2f}",
                    ]
                )
    harness.print_table(
        ["Model", "Size", "Fit", "Forecast / fit", "Memory", "Forecast / fit"], rows
    )


if __name__ == "__main__":
    main()
