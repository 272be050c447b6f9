"""Records what a built checkout of a release offers and writes. README.md lists the files."""

import argparse
import importlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import interface
import numpy as np
from harness import Model, Program, Status, read_arrays, write_arrays
from interface import CHECKPOINT_EPOCHS, RESUMED_EPOCHS, TEST, TRAINING
from model_keys import keys_of, toml_of

COMMANDS = {
    "cassmc": ["", "init", "tune", "simulate"],
    "model": ["fit", "predict", "evaluate", "report", "simulate", "loss", "inspect", "info"],
}
FITTED = f"{TEST} --fit fit.h5"
BEHAVIOR = "--behavior lorenz.h5:test/latents"
# In order. `model` is cassm.toml.
LINES = [
    "cassmc simulate lorenz -o drawn.h5 --neurons 3 --conditions 2 --repeats 5 --bins 4 --seed 1",
    "cassmc init gpfa",
    "cassmc gpfa.toml --explain --emit ssm --locations --precision f64 --cpu x86-64 --no-reduce",
    f"model inspect {TRAINING} -o read.h5 --layout trial,time,channel --rebin 2 --json",
    f"model fit {TRAINING} -o start.h5 --epochs 0 --bin-width 0.02 --threads 1 --device cpu "
    "--quiet",
    f"model fit {TRAINING} -o fit.h5 --init start.h5 --epochs 5 --seed 3 --resume --time-limit 600 "
    "--checkpoint-every 2 --json",
    f"model predict {FITTED} -o out.h5 --forecast 2 --samples 3 --seed 1 --split-variance --json",
    f"model predict {FITTED} -o out.h5 --filter --hold-out 1,3:5 --no-split-variance",
    f"model predict {FITTED} -o out.h5 --nlb set --train {TRAINING} --hold-out 0:4 --forecast 2",
    f"model evaluate {FITTED} --hold-out 0:4 --truth lorenz.h5:test/rates --json",
    f"model evaluate {TRAINING} --fit fit.h5 --validation --folds 2 --json",
    f"model evaluate {FITTED} {BEHAVIOR} --train {TRAINING} "
    "--train-behavior lorenz.h5:train/latents --samples 4 -o decoded.h5 --json",
    f"model report {FITTED} -o report.html --show-channels 0,2 --show-trials 1 --folds 2 --json",
    "model simulate --fit fit.h5 -o drawn.h5 --trials 2 --bins 5 --seed 1 --json",
    f"model loss {FITTED} -o gradient.h5 --repeat 2 --json",
    "model info --json",
]
# For the keys whose schema shows no value.
EXAMPLES = {
    "name": "V1",
    "fixed": ["actions"],
    "learn": ["drift"],
    "drift": [0],
    "initial_mean": [0],
    "noise": {"block_size": 2},
}


def values_of(key, form):
    forms = [form, *form.get("anyOf", ()), *form.get("allOf", ())]
    yield from (word for one in forms for word in one.get("enum", ()))
    for one in forms:
        if one.get("type") in ("integer", "number"):
            yield one.get("default", one.get("minimum", 1))
        elif one.get("$ref", "").endswith("matrix"):
            yield [[1]]
        elif one.get("$ref", "").endswith(("known", "size")):
            yield from (1, {"value": 1, "min": 0, "max": 2, "fixed": True})
    if key in EXAMPLES:
        yield EXAMPLES[key]


def accepted_models(cassmc, schema):
    """A model for each key and each of its choices, where that is valid on its own."""
    for path, form in keys_of(schema).items():
        for value in values_of(path[-1], form):
            Path("key.toml").write_text(text := toml_of(path, value))
            if cassmc.attempt("key.toml", "--emit", "ssm").returncode == Status.DONE:
                yield text


def interrupt_next_epoch(model, flags, output):
    """Ctrl-C has to arrive before so short an epoch is over, which may take a few tries."""
    for _ in range(100):
        model.fit(TRAINING, *flags, "--epochs", CHECKPOINT_EPOCHS - 1, output=output)
        command = model.command("fit", TRAINING, *flags, "-o", output, "--resume")
        with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
            process.stderr.readline()
            process.send_signal(signal.SIGINT)
            process.communicate()
        epochs = len(read_arrays(output, "history")["loss"]) - 1
        if process.returncode == Status.INTERRUPTED and epochs == CHECKPOINT_EPOCHS:
            return
    sys.exit(f"could not interrupt {model.path} in time")


def record_model(cassmc, source, folder):
    cassmc.run(source, "-o", source.stem)
    model, flags = Model(Path(source.stem).resolve()), interface.fit_flags(source.read_text())
    folder.mkdir()
    fits = {name: folder / f"{name}.h5" for name in ("fit", "checkpoint")}
    model.fit(TRAINING, *flags, output=fits["fit"])
    interrupt_next_epoch(model, flags, fits["checkpoint"])
    fits["resumed"] = Path(shutil.copy(fits["checkpoint"], "resumed.h5"))
    model.fit(TRAINING, *flags, "--resume", "--epochs", RESUMED_EPOCHS, output=fits["resumed"])
    rates = {}
    for name, fit in fits.items():
        prediction = model.predict(TEST, fit)
        rates |= {f"{name}/{key}": prediction[key] for key in ("rate", "lower", "upper")}
    write_arrays(folder / "rates.h5", rates)


def record_interface(cassmc, checkout):
    programs = {"cassmc": cassmc, "model": Model(Path("cassm").resolve())}
    schema = json.loads((checkout / "compiler/Frontend/model.schema.json").read_text())
    sys.path.insert(0, str(checkout / "python"))
    return {
        "flags": {
            f"{name} {command}".strip(): interface.flags_of(programs[name], command.split())
            for name, commands in COMMANDS.items()
            for command in commands
        },
        "models": list(dict.fromkeys(accepted_models(cassmc, schema))),
        "python": interface.signatures_of(importlib.import_module("cassmc")),
        "lines": {line: interface.outcome_of(programs, line) for line in LINES},
    }


def as_lines(record):
    """JSON with one line for each entry of each part."""
    parts = []
    for name, part in record.items():
        if isinstance(part, list):
            brackets, entries = "[]", map(json.dumps, part)
        else:
            brackets, entries = "{}", (json.dumps({key: part[key]})[1:-1] for key in part)
        parts.append(f'"{name}": {brackets[0]}\n  ' + ",\n  ".join(entries) + f"\n{brackets[1]}")
    return "{" + ", ".join(parts) + "}\n"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("folder", type=Path)
    checkout, folder = (path.resolve() for path in vars(parser.parse_args()).values())
    cassmc = Program(checkout / "build/bin/cassmc")
    shutil.copytree(checkout / "models", folder / "models")
    manual = (checkout / "docs/python.md").read_text()
    (folder / "example.py").write_text(re.search(r"^```python\n(.*?)^```", manual, re.S | re.M)[1])

    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        sizes = ("--neurons", 22, "--conditions", 2, "--repeats", 5, "--bins", 12)
        cassmc.run("simulate", "lorenz", "-o", "lorenz.h5", *sizes)
        np.save("positions.npy", np.random.default_rng(0).uniform(0, 100, (22, 3)))
        for name in ("lorenz.h5", "positions.npy"):
            shutil.copy(name, folder)
        for source in sorted((folder / "models").glob("*.toml")):
            record_model(cassmc, source, folder / source.stem)
        (folder / "interface.json").write_text(as_lines(record_interface(cassmc, checkout)))


if __name__ == "__main__":
    main()
