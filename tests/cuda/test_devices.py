"""Choosing the device, and what the user is told when it cannot be used or fails."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from harness import Model, Status
from standin import TOGETHER, with_a_gap


def test_auto_takes_a_usable_gpu_and_says_so(gpu, data, fit):
    automatic, read_log = replace(gpu, device="auto").logged()
    assert "Running on the GPU" in automatic.run("loss", data, "--fit", fit).stderr
    assert any("kernel" in call and "grid" in call for call in read_log())


def test_info_shows_the_target_and_the_device(gpu):
    assert (gpu.info()["target"], gpu.info()["device"]) == ("cuda", "cuda")
    assert "sm_89" in gpu.where(arch="sm_89").run("info").stdout


def test_the_cpu_is_used_without_a_call_to_the_driver(gpu, model, data, fit):
    cpu = replace(gpu, device="cpu").where(log="log")
    assert cpu.loss(data, fit) == model.loss(data, fit, "--device", "cpu")
    assert not Path("log").exists()


def assert_unusable(gpu, reason):
    message = gpu.refusal(Status.RESOURCE, "info")
    assert reason in message
    assert "--device cpu" in message

    fallback = replace(gpu, device="auto").run("info", "--json", "--quiet")
    assert '"device":"cpu"' in fallback.stdout
    assert "running on the CPU" in fallback.stderr
    assert reason in fallback.stderr


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"devices": 0}, "finds no GPU"),
        ({"arch": "sm_75"}, "too old, as it is sm_75"),
        ({"cooperative": 0}, "has no cooperative launch"),
        ({"memory": 1000}, "cannot allocate"),
        ({"fail": "cuModuleLoadData"}, "--arch sm_80"),
    ],
)
def test_an_unusable_gpu_is_refused_or_passed_over_with_the_reason(gpu, settings, reason):
    assert_unusable(gpu.where(**settings), reason)


def test_no_driver(model):
    # A file that cannot load hides any driver that is installed.
    Path("libcuda.so.1").touch()
    hidden = {"LD_LIBRARY_PATH": str(Path.cwd())}
    reason = "the NVIDIA driver cannot be loaded"
    assert reason in model.refusal(Status.RESOURCE, "info", "--device", "cuda", environment=hidden)
    assert reason in model.run("info", environment=hidden).stderr


def test_no_cublas(gpu, model):
    # The stand-in's driver is put alone on the library path, beside two files that cannot load.
    wrapper = Path("wrapper").resolve()
    wrapper.write_text(
        '#!/bin/sh\ncp "${LD_LIBRARY_PATH%%:*}/libcuda.so.1" libraries\n'
        f'LD_LIBRARY_PATH=libraries exec "{model.path}" "$@"\n'
    )
    wrapper.chmod(0o755)
    Path("wrapper.nvvm.ll").write_text('target triple = "nvptx64-nvidia-cuda"\n')
    Path("libraries").mkdir()
    for version in (12, 13):
        Path(f"libraries/libcublas.so.{version}").touch()
    assert_unusable(replace(gpu, executable=wrapper), "cuBLAS cannot be loaded")


def test_an_executable_without_cuda_code(cassmc):
    Path("model.toml").write_text("actions.count = 1")
    cassmc.run("model.toml", "--no-reduce", "-o", "plain")
    plain = Model(Path("plain").resolve())
    assert "--target cuda" in plain.refusal(Status.RESOURCE, "info", "--device", "cuda")
    assert "on the CPU, as this executable has no CUDA code" in plain.run("info").stderr


def test_the_failure_of_any_call_is_reported(gpu, data, fit):
    command = ("loss", with_a_gap(data[:1, :2]), "--fit", fit)
    calls = [call["call"] for call in gpu.calls(*command)]
    teardown = {"cuModuleUnload", "cublasDestroy_v2", "cuStreamDestroy_v2"}
    teardown.add("cuDevicePrimaryCtxRelease_v2")
    assert len(set(calls)) > 20 and TOGETHER in calls

    for function in sorted(set(calls) - teardown):
        message = gpu.where(fail=function).refusal(Status.RESOURCE, *command)
        expected = "cannot allocate" if function == "cuMemAlloc_v2" else f"{function} failed with"
        assert expected in message.splitlines()[-1]
    for function in sorted(teardown):
        assert f"warning: {function} failed" in gpu.where(fail=function).run("info").stderr


@pytest.mark.parametrize("failure", ["cuLaunchKernel:150", "cuMemAlloc:12", "cuMemcpyDtoH:3"])
def test_a_failure_during_a_fit_leaves_the_older_output(gpu, data, fit, failure):
    output = Path(shutil.copy(fit, "older.h5"))
    message = gpu.where(fail=failure).refusal(Status.RESOURCE, "fit", data, "-o", output)
    assert message.count("error:") == 1
    assert "warning" not in message
    assert output.read_bytes() == fit.path.read_bytes()
