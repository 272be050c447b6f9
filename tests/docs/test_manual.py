"""Runs the shell and Python blocks of each page, and the examples of each --help.

A block that cannot run in a test follows a line `<!-- not run: the reason -->`.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import mat_files
import numpy as np
import pytest
import recordings
from harness import REPOSITORY, write_arrays
from nwb_files import NwbFile

PAGES = [
    REPOSITORY / "README.md",
    REPOSITORY / "ARCHITECTURE.md",
    *(REPOSITORY / folder / "README.md" for folder in ("compiler", "runtime/abi", "tests/standin")),
    *sorted((REPOSITORY / "docs").rglob("*.md")),
]
BLOCK = re.compile(r"(<!-- not run: .+ -->\n)?^```(sh|python)\n((?:.*\n)*?)```", re.MULTILINE)
CHECKOUT = ["docs", "examples", "models"]


def blocks_of(page):
    return [(kind, code) for skip, kind, code in BLOCK.findall(page.read_text()) if not skip]


def write_arrays_and_tables():
    spikes = recordings.spikes(trials=10, bins=12, channels=142)
    write_arrays("spikes.h5", {"train": spikes[:8], "test": spikes[8:]})
    write_arrays("data.h5", {"y": recordings.traces(2, 5, 4)})
    held_in = {
        "train_spikes_heldin": spikes[:8, :, :107],
        "eval_spikes_heldin": spikes[8:, :, :107],
    }
    write_arrays("maze.h5", held_in)
    np.save("spikes.npy", recordings.spikes())
    np.save("cells.npy", recordings.ring())
    mat_files.write_v5("session.mat", {"spikes": recordings.spikes()[0]})
    names = [f"C{cell:02}" for cell in range(20)]
    np.savetxt(
        "traces.csv",
        recordings.traces(channels=20)[0],
        "%.3f",
        ",",
        header=",".join(names),
        comments="",
    )
    np.savetxt("cells.csv", recordings.ring(20), "%d", ",", header="x,y", comments="")
    times = np.random.default_rng(0).uniform(0, 2, 200)
    np.savetxt(
        "spikes.tsv", np.c_[np.arange(200) % 5, times], "%g", "\t", header="unit\ttime", comments=""
    )


def write_lab_formats():
    subprocess.run([sys.executable, REPOSITORY / "examples/sample_data.py"], check=True)
    np.save("suite2p/plane0/spks.npy", np.load("suite2p/plane0/F.npy"))
    with NwbFile("imaging.nwb") as file:
        masks = np.eye(12).reshape(12, 3, 4)
        file.traces(
            "DfOverF",
            recordings.traces()[0],
            file.segmentation(range(12), image_mask=masks),
            range(12),
        )
    (phy := Path("kilosort4")).mkdir()
    np.save(phy / "spike_times.npy", np.random.default_rng(0).integers(0, 600_000, 900))
    np.save(phy / "spike_clusters.npy", np.arange(900) % 3)
    (phy / "params.py").write_text("sample_rate = 30000\n")
    (phy / "cluster_group.tsv").write_text("cluster_id\tgroup\n0\tgood\n1\tgood\n2\tmua\n")
    (phy / "cluster_depth.tsv").write_text("cluster_id\tdepth\n0\t600\n1\t700\n2\t800\n")
    shutil.copytree(phy, "next-day")
    for name in ("trials.csv", "next-day.csv"):
        Path(name).write_text(
            "start_time,stop_time,go,outcome\n"
            + "".join(f"{at},{at + 2},{at + 1},hit\n" for at in range(0, 18, 2))
        )


@pytest.fixture
def environment(cassmc, model):
    """A folder like a checkout, with the recordings that the pages name and a compiled model."""
    for name in CHECKOUT:
        Path(name).symlink_to(REPOSITORY / name)
    Path("build").symlink_to(cassmc.path.parents[1])
    Path("EXE").symlink_to(model.path)
    Path("model").write_bytes(model.path.read_bytes())
    Path("model").chmod(0o755)
    write_arrays_and_tables()
    here = Path.cwd()
    folders = [here, cassmc.path.parent, Path(sys.executable).parent, here / "build/venv/cuda/bin"]
    return os.environ | {
        "PATH": os.pathsep.join([*map(str, folders), os.environ["PATH"]]),
        "HOME": str(here),
        "XDG_CACHE_HOME": str(here / "cache"),
        "PYTHONPATH": str(REPOSITORY / "python"),
        # Open MPI runs as root, on few cores, and through shared memory alone.
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",  # its name since version 5
        "OMPI_MCA_pml": "ob1",
        "OMPI_MCA_btl": "self,vader",
    }


def run(command, environment):
    finished = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert finished.returncode == 0, f"{command[-1]}\n{finished.stdout}{finished.stderr}"


@pytest.mark.parametrize(
    "page", list(filter(blocks_of, PAGES)), ids=lambda page: f"{page.parent.name}/{page.stem}"
)
def test_the_page_runs(page, model, environment):
    code = "".join(code for _, code in blocks_of(page))
    if "sample_data.py" not in code and re.search("nwb|suite2p|kilosort", code):
        write_lab_formats()
    if "--fit fit.h5" in code and "-o fit.h5" not in code:
        model.fit("spikes.h5:train", "--epochs", 2, output="fit.h5")
    # The Python blocks of a page are one program, which follows its commands.
    for kind, command in (
        ("sh", ["bash", "-euo", "pipefail", "-c"]),
        ("python", [sys.executable, "-c"]),
    ):
        if program := "".join(code for language, code in blocks_of(page) if language == kind):
            run([*command, program], environment)


def test_the_examples_in_the_help_run(model, environment):
    write_lab_formats()
    listing = model.run("--help").stdout.partition("Subcommands:")[2].partition("Examples:")[0]
    commands = re.findall(r"^  ([a-z]+) ", listing, re.MULTILINE)
    assert {"fit", "report", "info"} <= set(commands)
    for command in [[], *([name] for name in commands)]:
        examples = re.findall("^  (model .*)", model.run(*command, "--help").stdout, re.MULTILINE)
        assert examples, command
        for example in examples:
            # That one writes a fit of another recording.
            words = shlex.split(example.replace("session.nwb -o fit.h5", "session.nwb -o nwb.h5"))
            run(words, environment)
    assert h5py.is_hdf5("as-read.h5")


def anchors_of(page):
    headings = re.findall("^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^) ]+)\)", page.read_text()):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def test_the_generated_reference_is_up_to_date(cassmc):
    folder = cassmc.path.parents[1] / "generated/reference"
    generated = {
        path.relative_to(folder): path for path in folder.rglob("*.*") if path.suffix != ".d"
    }
    assert {path.name for path in generated} >= {"ssm.md", "parameters.md", "model.schema.json"}
    stale = [
        name
        for name, path in generated.items()
        if (REPOSITORY / name).read_text() != path.read_text()
    ]
    assert stale == [], "run: cmake --build build --target reference"
