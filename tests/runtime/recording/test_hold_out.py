"""The forms of --hold-out, and what `fit` does with it."""

from pathlib import Path

import numpy as np
import pytest
from harness import Status, assert_same_arrays, read_arrays

HELD_OUT = [1, 5, 9]
MASK = np.isin(np.arange(12), HELD_OUT)


@pytest.mark.parametrize(
    "text",
    [
        "1,5,9",
        "9\r\n1\r\n5\r\n",
        "\ufeff1; 5; 9\n",
        "1::4\n",
        "channel\n1\n5\n9\n",
        "1.0e+00\n5.0e+00\n9.0e+00\n",
        "".join(f"{held:d}\n" for held in MASK.tolist()),
        np.array(HELD_OUT),
        MASK,
    ],
    ids=lambda text: ascii(text)[:24],
)
def test_a_file_names_the_channels(model, data, fit, text):
    if isinstance(text, str):
        (path := Path("held.txt")).write_bytes(text.encode())
    else:
        np.save(path := Path("held.npy"), text)
    expected = model.evaluate(data, fit, "--hold-out", "1,5,9")
    assert model.evaluate(data, fit, "--hold-out", f"@{path}") == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1\n12\n", "0 to 11"),
        ("1.5\n2\n", "1.5"),
        ("0\n1\n1\n0\n", "4 zeros and ones"),
        ("0\n" * 12, "names no channel"),
        ("channel\nA1\nB2\n", "names"),
        ("channel,depth\n1,3\n5,4\n", "@held.csv:COLUMN"),
        ("0,3\n1,7\n2,9\n", "held.csv"),
    ],
    ids=ascii,
)
def test_a_doubtful_file_is_refused(model, data, fit, text, cause):
    Path("held.csv").write_text(text)
    flags = ("--fit", fit, "--hold-out", "@held.csv")
    message = model.refusal(Status.DATA, "evaluate", data, *flags)
    assert "held.csv" in message and cause in message


def test_an_output_cannot_replace_the_list(model, data):
    Path("held.txt").write_text("3\n")
    model.refusal(Status.USAGE, "fit", data, "--hold-out", "@held.txt", "-o", "held.txt")
    assert Path("held.txt").read_text() == "3\n"


def test_fit_never_reads_them_and_every_command_draws_the_same(spatial_model, data):
    positions = np.random.default_rng(0).random((12, 3))
    share = ("--hold-out", "25%", "--seed", 7)
    flags = ("--positions", positions, "--epochs", 3)
    fit = spatial_model.fit(data, *flags, *share)
    assert "warning" not in fit.log
    drawn = read_arrays(fit.path, "data")["unobserved_channels"]
    assert len(drawn) == 3

    spoiled, missing = data.copy(), data.copy()
    spoiled[..., drawn], missing[..., drawn] = np.inf, np.nan
    assert_same_arrays(spatial_model.fit(spoiled, *flags, *share).parameters, fit.parameters)
    assert_same_arrays(spatial_model.fit(missing, *flags, "--seed", 7).parameters, fit.parameters)

    listed = ("--hold-out", ",".join(map(str, drawn)))
    expected = spatial_model.evaluate(data, fit, *listed)
    assert spatial_model.evaluate(data, fit, *share) == expected
    assert "warning" not in spatial_model.run("evaluate", data, "--fit", fit, *share).stderr
    held_in = np.delete(data, drawn, axis=2)
    assert_same_arrays(
        spatial_model.predict(held_in, fit, *share), spatial_model.predict(data, fit, *listed)
    )


def test_a_model_that_cannot_place_them_says_so(model, data):
    assert "given positions" in model.fit(data, "--hold-out", "0::4", "--epochs", 1).log
