"""`cmake --install` and the Debian package."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
import recordings
from harness import REPOSITORY, Model, Program


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def libraries_of(program):
    return re.findall(r"NEEDED.*\[(.*)\]", output_of("readelf", "--dynamic", program))


def test_an_installation_works_wherever_it_is_moved(cassmc):
    build = cassmc.path.parents[1]
    output_of("cmake", "--install", build, "--prefix", Path("first place").resolve())
    prefix = Path("first place").rename("another 'place' $HOME").resolve()
    for file in (prefix / "bin/cassmc", prefix / "lib/cassmc/libcassmc_runtime.a"):
        contents = file.read_bytes()
        assert [tree for tree in (REPOSITORY, build) if bytes(tree) + b"/" in contents] == []
    assert "properties" in json.loads((prefix / "share/cassmc/model.schema.json").read_text())

    Path("link").symlink_to(prefix / "bin/cassmc")
    installed = Program(Path("link").absolute())
    installed.run("init", "local-trend")
    installed.run("local-trend.toml", "-o", "a model")
    shutil.rmtree(prefix)
    model = Model(Path("a model").resolve(), launcher=("env", "--ignore-environment"))
    fit = model.fit(recordings.traces(channels=1), "--epochs", 5)
    assert fit.history["loss"][-1] < fit.history["loss"][0]
    assert not re.search("LLVM|MLIR|clang", output_of("ldd", model.path))


def test_the_package_depends_on_all_that_compiling_and_running_take(cassmc, model):
    settings = cassmc.path.parents[1] / "CPackConfig.cmake"
    if not settings.exists():
        pytest.skip("this is not a Debian system")
    output_of("cpack", "--config", settings, "-B", Path.cwd())
    (package,) = Path().glob("cassmc_*.deb")
    depends = output_of("dpkg-deb", "--field", package, "Depends")
    names = {entry.split()[0] for entry in depends.split(",")}
    for library in {*libraries_of(cassmc.path), *libraries_of(model.path)}:
        owners = re.findall("^[^:]+", output_of("dpkg-query", "-S", f"*/{library}"), re.MULTILINE)
        assert names & set(owners), library
    assert {"clang-22", "lld-22"} <= names
    assert [name for name in names if name.endswith("-dev")] == []
    output_of("dpkg-deb", "--extract", package, "root")
    Program(Path("root/usr/bin/cassmc").resolve()).run("init", "spikes")
    assert Path("spikes.toml").read_text() == (REPOSITORY / "models/spikes.toml").read_text()
