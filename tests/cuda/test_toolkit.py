"""The compiler's use of the CUDA toolkit, and what ptxas makes of the shipped models."""

import re
from pathlib import Path

import pytest
from harness import DEFAULT_MODEL, REPOSITORY, Program, Status

CUDA = (DEFAULT_MODEL, "--target", "cuda")
ARCHITECTURES = ("sm_80", "sm_89", "sm_90", "sm_120")
OTHER_MODELS = sorted(set((REPOSITORY / "models").glob("*.toml")) - {DEFAULT_MODEL})


def test_without_a_toolkit_the_target_is_refused(cassmc):
    nowhere = {"CUDA_HOME": "", "PATH": str(Path.cwd())}
    message = cassmc.refusal(Status.RESOURCE, *CUDA, "-o", "model", environment=nowhere)
    assert "ptxas" in message
    assert "--target cpu" in message
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("architecture", ["sm_75", "80", "sm_", "sm_80x", ""])
def test_a_malformed_or_old_architecture_is_refused(cassmc, architecture):
    message = cassmc.refusal(Status.USAGE, *CUDA, "-o", "model", "--arch", f"sm_90,{architecture}")
    assert f"not '{architecture}'" in message


@pytest.mark.usefixtures("ptxas")
def test_an_architecture_that_the_toolkit_lacks_is_refused(cassmc):
    message = cassmc.refusal(Status.USAGE, *CUDA, "-o", "model", "--arch", "sm_999")
    assert "does not know sm_999" in message


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_the_default_model_spills_no_registers(ptxas, model, architecture, request):
    ptx = Path(f"{model.path}.ptx")
    if architecture == "sm_80":
        report = model.path.with_name("ptxas.log").read_text()
    elif request.config.getoption("every_architecture"):
        report = ptxas.run("-v", f"-arch={architecture}", ptx, "-o", "cubin").stderr
    else:
        pytest.skip("needs --every-architecture")
    spills = re.findall(r"properties for (\w+)\n.* (\d+) bytes spill stores", report)
    assert (
        {name for name, _ in spills} >= set(re.findall(r"\.entry (\w+)", ptx.read_text())) != set()
    )
    assert [name for name, size in spills if size != "0"] == []


@pytest.mark.parametrize("source", OTHER_MODELS, ids=lambda path: path.stem)
def test_ptxas_accepts_a_shipped_model(cassmc, ptxas, source, request):
    Path("kernels.ptx").write_text(cassmc.run(source, "--target", "cuda", "--emit", "ptx").stdout)
    # Optimising takes ptxas several times as long as everything else.
    quickly = "-Ofc=max" if "-Ofc" in ptxas.run("--help").stdout else "-O0"
    # The default model has the first architecture, and these take the others in turn.
    architectures = [ARCHITECTURES[1 + OTHER_MODELS.index(source) % (len(ARCHITECTURES) - 1)]]
    if request.config.getoption("every_architecture"):
        architectures = ARCHITECTURES
    for architecture in architectures:
        ptxas.run(quickly, f"-arch={architecture}", "kernels.ptx", "-o", "cubin")
        assert b"together_" in Path("cubin").read_bytes()


def test_a_loop_with_too_many_buffers_for_one_kernel_is_split(cassmc):
    count, most_arguments = 260, 512
    vector = "!nd.array<[n]>"
    types = ", ".join([vector] * count)
    names = {stem: ", ".join(f"%{stem}{i}" for i in range(count)) for stem in "abcd"}
    typed = {stem: ", ".join(f"%{stem}{i}: {vector}" for i in range(count)) for stem in "ab"}
    squares = "".join(
        f'%c{i} = nd.map "i->i" (%b{i}) : ({vector}) -> {vector} {{'
        "^bb0(%x: f64): %y = arith.mulf %x, %x : f64 nd.yield %y : f64 }\n"
        for i in range(count)
    )
    Path("wide.mlir").write_text(f"""
        func.func @f({typed["a"]}) -> ({types}) {{
          {names["d"]} = ssm.scan carry({names["a"]} : {types}) -> {types} {{
          ^bb0({typed["b"]}):
            {squares}
            ssm.yield carry({names["c"]} : {types})
          }}
          return {names["d"]} : {types}
        }}""")
    passes = ("--cassmc-cuda-buffers", "--cuda-generate-kernels")
    module = Program(cassmc.path.with_name("cassmc-opt")).run("wide.mlir", *passes).stdout
    kernels = re.findall(r"gpu.func @together_\d+\((.*)\)", module)
    assert 0 < max(parameters.count("%") for parameters in kernels) <= most_arguments
    assert 2 <= module.count("call @cassmc_cuda_launch_together") <= 4
