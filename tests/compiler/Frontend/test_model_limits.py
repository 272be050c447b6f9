"""A model past the limits is refused at once, in little memory."""

import resource
import subprocess
from pathlib import Path

import pytest
from harness import Status

pytestmark = pytest.mark.quick

HUGE = 10**12
ROW = "[" + "0," * 700 + "]"

MODELS = {
    "count": (f"actions.count = {HUGE}", "1 to 256"),
    "rank": (f"actions.rank = {HUGE}", "1 to 4096"),
    "noise": (f"observations.noise.block_size = {HUGE}", "1 to 64"),
    "dimensions": (f"[[component]]\nspace.dimensions = {HUGE}", "1 to 16"),
    "inducing": (f"[[component]]\nspace.inducing = {HUGE}", "1 to 2048"),
    "factors": (f"[[component]]\nfactors = {HUGE}", "1 to 128"),
    "order": (f"[[component]]\ntime = {{ kernel = 'matern', order = {HUGE} }}", "0 to 9"),
    "states": ("[[component]]\ntransition = [" + f"{ROW}," * 700 + "]", "128"),
    "components": ("[[component]]\n" * 100_000, "may have 8"),
    "unknown keys": ("".join(f"k{key} = 1\n" for key in range(100_000)), "more not shown"),
    "nested arrays": ("a = " + "[" * 10**6, "nested"),
    "nested keys": ("a" + ".a" * 500_000 + " = 1", "4096 dots"),
}


def refusal_under_caps(cassmc, path):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (5, 5))

    command = [cassmc.path, path, "-o", "model"]
    result = subprocess.run(command, preexec_fn=cap, capture_output=True, text=True, check=False)
    assert result.returncode == Status.MODEL, result.stderr
    return result.stderr


@pytest.mark.parametrize("case", MODELS)
def test_a_model_past_a_limit_is_refused(cassmc, case):
    text, limit = MODELS[case]
    Path("model.toml").write_text(text)
    assert limit in refusal_under_caps(cassmc, "model.toml")


def test_an_endless_file_is_refused(cassmc):
    assert "over 2 MiB" in refusal_under_caps(cassmc, "/dev/zero")
