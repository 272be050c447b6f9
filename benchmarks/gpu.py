"""Check the shipped models on this machine's GPU against its CPU, and time both beside JAX."""

import argparse
import importlib.util
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks import gpu_agreement, harness
from benchmarks.gpu_kit import Kit

# Trials and bins: those of the Lorenz training split, and of a short imaging run.
COUNTS, IMAGING = (80, 100), (12, 40)
FITS = {
    "cassm": (*COUNTS, 10_000),
    "gpfa": (*COUNTS, 10_000),
    "spikes": (*COUNTS, 1000),
    "cassm-spatial": (*IMAGING, 88_000),
    "spatial": (*IMAGING, 88_000),
}


def agreement(kit: Kit, arguments: argparse.Namespace) -> bool:
    return gpu_agreement.check_agreement(kit, arguments.shape)


def sanitizer(kit: Kit, arguments: argparse.Namespace) -> bool:
    if shutil.which("compute-sanitizer"):
        return gpu_agreement.check_with_sanitizer(kit, (5, 4, 130))
    print("\nSkipped the sanitizer: compute-sanitizer is not on the PATH.")
    return True


def time_step(kit: Kit, neurons: int, repeat: int, with_jax: bool) -> list[str]:
    data, fit = kit.record("step", (*COUNTS, neurons)).data, kit.scratch / "step.fit.h5"
    kit.run("step", "cuda", "fit", data, "-o", fit, "--epochs", 3)
    options = ("--fit", fit, "--repeat", repeat)
    gpu, cpu = (kit.run("step", on, "loss", data, *options).summary for on in ("cuda", "cpu"))
    cells = harness.compare_steps(neurons, {"the GPU": gpu, "the CPU": cpu})[:-1]
    if with_jax:
        # Its default rounds the factors of a float32 product to 10 bits.
        settings = ("JAX_PLATFORMS=cuda", "JAX_DEFAULT_MATMUL_PRECISION=highest")
        script = Path(__file__).with_name("jax_step.py")
        peer = harness.run("env", *settings, sys.executable, script, data.split(":")[0], *options)
        cells += harness.compare_steps(neurons, {"the GPU": gpu, "JAX": peer.summary})[2:-1]
    return cells


def steps(kit: Kit, arguments: argparse.Namespace) -> bool:
    with_jax = importlib.util.find_spec("jax") is not None
    if not with_jax:
        print("\nSkipped JAX: it is not installed.")
    harness.print_table(
        ["neurons", "GPU", "CPU", "CPU / GPU", *(["JAX on the GPU", "JAX / GPU"] * with_jax)],
        [time_step(kit, neurons, arguments.repeat, with_jax) for neurons in arguments.neurons],
    )
    return True


def time_fit(kit: Kit, model: str) -> list[str]:
    recording, fit = kit.record(model, FITS[model]), kit.scratch / "fit.h5"
    cells = [f"`{model}`", " by ".join(f"{size:,}" for size in FITS[model])]
    for device in ("cuda", "cpu"):
        run = kit.run(model, device, "fit", recording.data, *recording.fit_flags, "-o", fit)
        step = kit.run(model, device, "loss", recording.data, "--fit", fit, "--repeat", 5).summary
        cells.append(f"{step['seconds'] * 1e3:.1f} ms")
        cells.append(f"{run.seconds:.1f} s, {run.summary['epochs']} epochs, {step['loss']:.4f}")
    return cells


def fits(kit: Kit, arguments: argparse.Namespace) -> bool:
    harness.print_table(
        ["model", "data", "GPU step", "GPU fit and loss", "CPU step", "CPU fit and loss"],
        [time_fit(kit, model) for model in FITS],
    )
    return True


PARTS: dict[str, Callable[[Kit, argparse.Namespace], bool]] = {
    "agreement": agreement,
    "sanitizer": sanitizer,
    "steps": steps,
    "fits": fits,
}


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="KIT/run", description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--kit", type=Path, required=True, help="from scripts/pack-gpu-kit")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), help="to run")
    parser.add_argument("--launcher", nargs=1, default=[], help="such as cuda-standin")
    parser.add_argument(
        "--shape",
        type=harness.positive_integer,
        nargs=3,
        default=(37, 20, 700),
        help="trials, bins and channels on which the devices must agree",
    )
    harness.add_neurons(parser, default=[100, 1000, 10_000, 100_000])
    harness.add_repeat(parser)
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory(prefix="cassmc-gpu-") as scratch:
        kit = Kit(arguments.kit.resolve(), Path(scratch), tuple(arguments.launcher))
        print(kit.run("cassm", "cuda", "info").messages, end="")
        print(f"{harness.cpu_name()}, {len(os.sched_getaffinity(0))} threads.")
        failed = [name for name in arguments.only if not PARTS[name](kit, arguments)]
    if failed:
        raise SystemExit(f"error: these parts failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
