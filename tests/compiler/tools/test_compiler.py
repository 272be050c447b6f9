"""The command line of cassmc itself."""

import math
import re
from pathlib import Path

import pytest
from harness import DEFAULT_MODEL, REPOSITORY, Model, Status

# What each stage must show, and what it must have got rid of.
SMALL_MODEL = "component = [{ factors = 1 }]"

STAGES = {
    "ssm": ("ssm.filter", "linalg."),
    "linop": ("linop.", "ssm.filter"),
    "adjoint": ("gradient/observations/noise", "ssm.filter"),
    "linalg": ("linalg.", "ssm.filter"),
    "llvm": ("cassmc_compiled_program", "linalg."),
}


def files_here():
    return sorted(path.name for path in Path().iterdir())


@pytest.mark.parametrize("stage", STAGES)
def test_emit_prints_a_stage_and_writes_nothing(cassmc, stage):
    present, gone = STAGES[stage]
    text = cassmc.run(DEFAULT_MODEL, "--emit", stage).stdout
    assert present in text
    assert gone not in text
    assert files_here() == []


def test_save_temps_keeps_every_stage_beside_the_executable(cassmc):
    Path("out").mkdir()
    cassmc.run(DEFAULT_MODEL, "-o", "out/model", "--save-temps")
    assert files_here() == ["out"]
    for stage, (present, _) in STAGES.items():
        texts = [path.read_text() for path in Path("out").glob(f"model*{stage}*")]
        assert any(present in text for text in texts), stage


def test_a_plain_compile_leaves_only_a_self_contained_executable(cassmc, data):
    Path("a model.toml").write_text(SMALL_MODEL)
    cassmc.run("a model.toml", "-o", "a model")
    result = cassmc.run("a model.toml", "-o", "a model")
    assert result.stdout == ""
    assert files_here() == ["a model", "a model.toml"]

    Path("a model.toml").unlink()
    moved = Model(Path("a model").rename("moved").resolve())
    assert moved.fit(data, "--epochs", 2).summary["epochs"] == 2


def test_explain_says_whether_the_subspace_rewrite_fired(cassmc):
    def explain(*flags):
        result = cassmc.run(DEFAULT_MODEL, "--explain", *flags)
        return result.stdout + result.stderr

    reduced = explain()
    assert "closed subspace" in reduced.lower()
    assert "--no-reduce" not in reduced
    assert "--no-reduce" in explain("--no-reduce")


def test_explain_speaks_of_the_model_before_the_compiler(cassmc):
    Path("model.toml").write_text(
        """observations.noise = { value = 4, fixed = true }
        component = [{ name = "alpha", factors = 2, time.kernel = "oscillator" }]"""
    )
    text = " ".join(cassmc.run("model.toml", "--explain").stdout.split())
    for_scientists, _, for_writers = text.partition("For the compiler's writers")
    for words in ("alpha: 2 factors", "rhythm", "Fixed: observations.noise", "loses nothing"):
        assert words in for_scientists
    assert "flop" not in for_scientists
    for definition in ("n the channels", "T the bins in a trial", "B the trials"):
        assert definition in for_writers


@pytest.mark.parametrize(
    ("size", "source"), [("4,20,5", "measured on"), ("1,300,40000", "scaled up from")]
)
def test_explain_foretells_a_fit_and_leaves_no_file(cassmc, size, source):
    Path("model.toml").write_text("training.epochs = 2")
    before = set(Path().iterdir())
    text = " ".join(cassmc.run("model.toml", "--explain", "--size", size).stdout.split())
    found = re.search(r"A fit takes about .* and (\S+) MB of memory.* That is (.*) simulated", text)
    assert found[2] == source
    assert 1e6 * float(found[1]) > 4 * math.prod(map(int, size.split(",")))
    assert set(Path().iterdir()) == before


def test_explain_makes_up_the_inputs_and_labels_that_a_model_needs(cassmc):
    Path("model.toml").write_text(
        '[[component]]\nfactors = 2\nlabels = ["V1"]\n'
        + "".join(
            f'[[input]]\nname = "{kind}"\nkind = "{kind}"\nlags = 2\n'
            for kind in ("auto", "value", "category", "events")
        )
    )
    text = cassmc.run("model.toml", "--explain", "--size", "12,20,10").stdout
    assert "only in V1" in text
    assert "A fit takes about" in text


@pytest.mark.parametrize(
    ("flags", "downdate"),
    [
        ([], "[2, 2, 5]"),
        (["--no-decouple"], "[2, 5, 2, 5]"),
        (["--precision", "f64"], "[2, 5, 2, 5]"),
        (["--precision", "f64", "--decouple"], "[2, 2, 5]"),
    ],
    ids=str,
)
def test_decoupling_follows_the_precision_unless_a_flag_decides(cassmc, flags, downdate):
    Path("model.toml").write_text("actions.count = 5")
    stage = cassmc.run("model.toml", "--emit", "linop", *flags).stdout
    entry = stage[stage.index("@separable.loss") :]
    assert f"!nd.array<{downdate}>" in re.search(r"ssm.scan carry\(.*?\)", entry).group()


def test_info_reports_how_the_model_was_compiled(model, precise_model):
    assert model.info()["precision"] == "mixed"
    assert precise_model.info()["precision"] == "f64"
    assert model.info()["model"] == DEFAULT_MODEL.read_text()
    assert model.info()["parameters"]["observations/noise"] == ["channels"]
    assert "closed subspace" in model.run("info").stdout


def test_a_cpu_that_lacks_the_instructions_is_told_what_to_compile_for(model, compile_model, data):
    if "avx2" not in model.info()["cpu_features"]:
        pytest.skip("this CPU has no AVX2 to switch off")
    older_cpu = {"GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-AVX512F"}
    fit = ("fit", data, "-o", "fit.h5", "--epochs", 2)
    message = model.refusal(Status.RESOURCE, *fit, environment=older_cpu)
    assert "avx2" in message

    advice = re.search(r"--cpu \S+", message).group().split()
    compile_model(SMALL_MODEL, *advice).run(*fit, environment=older_cpu)


def test_help_and_version(cassmc):
    text = cassmc.run("--help").stdout
    for word in (
        "--emit",
        "--explain",
        "--precision",
        "--cpu",
        "--no-reduce",
        "simulate",
        "tune",
        "init",
    ):
        assert word in text
    assert re.search(r"\d+\.\d+\.\d+", cassmc.run("--version").stdout)


@pytest.mark.parametrize(
    ("flags", "hint"),
    [
        (["-o", "model", "--precison", "f64"], "--precision"),
        (["-o", "model", "--no-reduc"], "--no-reduce"),
        (["-o", "model", "--decouple", "--no-reduce"], "--no-reduce"),
        (["-o", "model", "--decouple", "--no-decouple"], "--no-decouple"),
        (["-o", "model", "--precision", "f46"], "f64"),
        (["-o", "model", "--target", "cpuu"], "cpu"),
        (["-o", "model", "--cpu", "x86-64-v33"], "x86-64-v3"),
        (["--emit", "linapp"], "linop"),
        (["-o", "model", "--size", "1,2,3"], "--explain"),
        *((["--explain", "--size", size], "80,100,1000") for size in ("1,2", "1,0,3", "1,2,x")),
        (["-o", "model", "second.toml"], "second.toml"),
        ([], "-o"),
    ],
    ids=str,
)
def test_a_wrong_flag_gets_a_hint(cassmc, flags, hint):
    message = cassmc.refusal(Status.USAGE, DEFAULT_MODEL, *flags)
    assert re.search(rf"(?<![\w-]){hint}(?![\w-])", message), message
    assert files_here() == []


def test_no_arguments_is_a_usage_error(cassmc):
    assert "--help" in cassmc.refusal(Status.USAGE)


def test_a_model_error_shows_the_place_and_a_hint_that_works(cassmc):
    Path("model.toml").write_text('[[component]]\ntime = { kernel = "matern23" }\n')
    Path("model").write_text("an older build")
    message = cassmc.refusal(Status.MODEL, "model.toml", "-o", "model")
    assert "model.toml:2:19" in message
    assert "^" in message
    assert Path("model").read_text() == "an older build"

    kernel = re.search(r'did you mean ("\w+")', message).group(1)
    Path("model.toml").write_text(f"[[component]]\ntime = {{ kernel = {kernel} }}\n")
    cassmc.run("model.toml", "--emit", "ssm")


def test_an_unknown_key_is_never_ignored(cassmc):
    Path("model.toml").write_text("[training]\nlerning_rate = 0.1\n")
    assert "learning_rate" in cassmc.refusal(Status.MODEL, "model.toml", "-o", "model")


def test_a_missing_model_file_is_named(cassmc):
    assert "absent.toml" in cassmc.refusal(Status.MODEL, "absent.toml", "-o", "model")


def test_an_output_in_a_missing_folder_is_named(cassmc):
    assert "absent" in cassmc.refusal(Status.RESOURCE, DEFAULT_MODEL, "-o", "absent/model")


def test_the_model_file_is_never_overwritten(cassmc):
    Path("model.toml").write_text("# mine\n")
    cassmc.refusal(Status.USAGE, "model.toml", "-o", "./model.toml")
    assert Path("model.toml").read_text() == "# mine\n"


@pytest.mark.parametrize(
    "shipped", sorted((REPOSITORY / "models").glob("*.toml")), ids=lambda path: path.stem
)
def test_init_copies_a_shipped_model_that_is_valid(cassmc, shipped):
    cassmc.run("init", shipped.stem)
    assert Path(shipped.name).read_text() == shipped.read_text()
    assert cassmc.run(shipped.name, "--emit", "ssm").stderr == ""


def test_init_keeps_an_existing_file(cassmc):
    Path("cassm.toml").write_text("# mine\n")
    assert "cassm.toml" in cassmc.refusal(Status.USAGE, "init", "cassm")
    assert Path("cassm.toml").read_text() == "# mine\n"


def test_init_suggests_a_shipped_model(cassmc):
    assert re.search(r"\bcassm\b", cassmc.refusal(Status.USAGE, "init", "casm"))
    assert files_here() == []
