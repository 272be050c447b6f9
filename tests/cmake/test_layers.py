"""The check by which the build keeps each layer of the runtime to those before it."""

import re
import subprocess
from pathlib import Path

import pytest
from harness import REPOSITORY

pytestmark = pytest.mark.quick


def complaint(layer, include):
    """What the check says of one file in a layer that sees what the engine does."""
    (folder := Path(layer, "deep")).mkdir(parents=True)
    (folder / "File.h").write_text(f"#include <vector>\n#include {include}\n")
    return subprocess.run(
        [
            "cmake",
            f"-DFOLDER={Path(layer).resolve()}",
            "-DVISIBLE=abi,base,engine",
            "-P",
            REPOSITORY / "cmake/CheckIncludes.cmake",
        ],
        capture_output=True,
        text=True,
        check=False,
    )


@pytest.mark.parametrize(
    "include", ['"runtime/base/Array.h"', '"runtime/engine/plan/Plan.h"', "<Eigen/Core>"]
)
def test_a_layer_may_use_itself_and_earlier_ones(include):
    assert complaint("engine", include).returncode == 0


@pytest.mark.parametrize(
    "include",
    [
        '"runtime/formats/Format.h"',
        "<runtime/app/Run.h>",
        '"runtime/base/../formats/Format.h"',
        '"compiler/Passes.h"',
        "<hdf5.h>",
    ],
)
def test_anything_else_fails_with_the_file(include):
    result = complaint("engine", include)
    assert result.returncode != 0
    assert "File.h" in result.stderr


def test_the_build_checks_every_layer_against_the_pipeline(cassmc):
    rules = (cassmc.path.parents[1] / "build.ninja").read_text()
    checked = re.findall(r'-DFOLDER=.*?runtime/(\w+)"? -DVISIBLE=([\w,]+)', rules)
    below_recording = {"abi", "base", "engine", "formats"}
    assert {layer: set(visible.split(",")) - {layer} for layer, visible in checked} == {
        "base": {"abi"},
        "engine": {"abi", "base"},
        "formats": {"abi", "base"},
        "recording": below_recording,
        "fitting": below_recording | {"recording"},
        "app": below_recording | {"recording", "fitting"},
    }
    folders = {path.name for path in (REPOSITORY / "runtime").iterdir() if path.is_dir()}
    assert folders == {"abi", *dict(checked)}
