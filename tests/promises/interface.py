"""What a release offers, in a form that one release can record and a later one be held to."""

import inspect
import json
import re
import shlex
import tomllib
from pathlib import Path

import h5py
import numpy as np
from harness import read_arrays

TRAINING, TEST = "lorenz.h5:train/spikes", "lorenz.h5:test/spikes"
CHECKPOINT_EPOCHS, RESUMED_EPOCHS = 4, 8


def fit_flags(model_text):
    given = any(
        component.get("space", {}).get("positions") == "given"
        for component in tomllib.loads(model_text)["component"]
    )
    return ["--bin-width", 0.02, *(["--positions", "positions.npy"] if given else [])]


def flags_of(program, command):
    """Each flag of a command's help, with the words that it takes if they are a choice."""
    found = {}
    for names, value in re.findall(
        r"^  (-\S+) ?(\S*)", program.run(*command, "--help").stdout, re.M
    ):
        found |= dict.fromkeys(names.split(","), value.split("|") if "|" in value else [])
    return found


def outcome_of(programs, line):
    """The keys that a command line prints, and the arrays and attributes of the file it writes."""
    name, *words = shlex.split(line)
    printed = programs[name].run(*words).stdout
    outcome = {"keys": sorted(json.loads(printed)) if "--json" in words else [], "file": {}}
    output = words[words.index("-o") + 1] if "-o" in words else ""
    if output.endswith(".h5"):
        with h5py.File(output) as file:
            arrays = {f"@{key}": value for key, value in file.attrs.items()}
        arrays |= read_arrays(output)
        # How long training ran, and what an optimiser keeps, may change.
        outcome["file"] = {
            name: [] if name.startswith("history") else list(np.shape(array))
            for name, array in arrays.items()
            if not name.startswith("checkpoint")
        }
    elif output:
        assert Path(output).stat().st_size > 0
    return outcome


def signatures_of(package):
    """The parameters of everything public that can be called, and [] for the rest."""

    def parameters(member):
        return list(inspect.signature(member).parameters) if inspect.isfunction(member) else []

    found = {}
    for name in package.__all__:
        found[name] = parameters(item := getattr(package, name))
        if inspect.isclass(item):
            members = {key: value for key, value in vars(item).items() if not key.startswith("_")}
            found |= {f"{name}.{key}": parameters(value) for key, value in members.items()}
    return found
