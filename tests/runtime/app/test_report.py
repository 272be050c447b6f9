"""The HTML report."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import browser
import h5py
import numpy as np
import pytest
import recordings
from harness import REPOSITORY, Status, fresh_path

# In their order, with how many plots each has.
SECTIONS = {
    "verdict": 0,
    "warnings": 0,
    "rasters": 6,
    "averages": 5,
    "latents": 12,
    "channels": 0,
    "rates": 15,
    "positions": 1,
    "maps": 6,
    "scores": 1,
    "calibration": 2,
    "training": 1,
    "parameters": 0,
    "model": 0,
}


@dataclass
class Report:
    path: Path
    summary: dict

    @property
    def text(self):
        return self.path.read_text(encoding="utf-8")

    @property
    def warnings(self):
        return {warning.partition(":")[0] for warning in self.summary["warnings"]}

    def section(self, name):
        return re.search(f'<section id="{name}">.*?</section>', self.text, re.DOTALL)[0]

    def parameter(self, name):
        row = re.search(f"<code>{name}</code></th><td>.*?</td><td>([^ <]+)", self.text)
        return float(row[1])


def report(model, data, fit, *flags):
    path = fresh_path(".html")
    finished = model.run("report", data, "--fit", fit, "-o", path, "--json", *flags)
    return Report(path, json.loads(finished.stdout))


def points_of(markup, kind):
    """Of the first mark of that class, in pixels."""
    path = re.search(f'<path class="{kind}" d="([^"]*)"', markup)[1]
    return np.array(re.findall(r"[ML]([-\d.]+) ([-\d.]+)", path), float)


@pytest.mark.parametrize("width", [1200, 380])
def test_a_browser_shows_every_part_within_the_window(model, data, fit, width):
    seen = browser.ask(
        report(model, data, fit, "--conditions", np.arange(10) % 2).path,
        """{
          sections: all('section').map(section => section.id),
          plots: all('section').map(section => section.querySelectorAll('svg').length),
          blank: all('section:not(#maps) svg > path:not(.grid, .guide)')
            .filter(mark => !mark.getBBox().width).length,
          outside: all('svg > path').filter(mark => {
            const box = mark.getBBox(), view = mark.ownerSVGElement.viewBox.baseVal;
            return box.x < 0 || box.y < 0 || box.x + box.width > view.width ||
                   box.y + box.height > view.height;
          }).length,
          overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
          fetched: page.defaultView.performance.getEntriesByType('resource').length,
          links: all('[src], [href]:not([href^="#"]), script').length,
          line: page.defaultView.getComputedStyle(all('path.first')[0]).stroke,
        }""",
        width,
    )
    assert seen["sections"] == list(SECTIONS)
    assert seen["plots"] == list(SECTIONS.values())
    # Only dots have no width: the starts of trials and conditions, and a block for each channel.
    assert seen["blank"] == 9 + 6 + 12
    assert (seen["outside"], seen["overflow"], seen["fetched"], seen["links"]) == (0, 0, 0, 0)
    assert seen["line"].startswith("rgb")


def test_names_stay_text(model, data):
    names = ["<script>document.title='ran'</script>", '"><img src=x>', "&amp; {0} é", "</svg><b>"]
    data[..., 1] = 0
    with h5py.File(path := Path("<i>&.h5"), "w") as file:
        file["y"] = data
        file["channel_ids"] = [
            *(name.encode() for name in names),
            b"\xff\x01",
            *[b"%d" % k for k in range(5, 12)],
        ]
        file["trial_ids"] = [f"<u>{trial}" for trial in range(len(data))]
    fit = model.fit(path, "--epochs", 1, output=Path("<s>.h5"))
    conditions = np.array(["<b>left", "</bdi>&"] * 5)
    page = report(model, path, fit, "--show-channels", "0:5", "--conditions", conditions)
    seen = browser.ask(
        page.path,
        "[page.title, page.body.textContent, all('script, img, b, u, s, i:not(.key i)').length]",
    )
    assert seen[0].startswith("cassmc report: <i>&.h5")
    assert [name for name in [*names, *conditions, "<u>0", "<s>.h5"] if name not in seen[1]] == []
    assert seen[2] == 0
    assert "<script" not in page.text


def test_the_traces_are_the_data_and_the_prediction(model, data, fit):
    data[4, 7, :] = np.nan
    page = report(model, data, fit, "--show-channels", 3, "--show-trials", 4, "--hold-out", "2:4")
    predicted = model.predict(data, fit, "--hold-out", "2:4")
    rates = page.section("rates")
    assert "Channel 3" in rates
    assert "Trial 4" in rates
    observed = np.delete(data[4, :, 3], 7)
    to_pixels = np.polynomial.Polynomial.fit(observed, points_of(rates, "data")[:, 1], 1)
    band = np.concatenate([predicted["upper"][4, :, 3], predicted["lower"][4, ::-1, 3]])
    for kind, values in (("data", observed), ("first", predicted["rate"][4, :, 3]), ("band", band)):
        np.testing.assert_allclose(points_of(rates, kind)[:, 1], to_pixels(values), atol=0.1)


@pytest.mark.parametrize("flags", [("--folds", 3), ("--hold-out", "1,5")])
def test_the_scores_are_those_of_evaluate(model, flags):
    spikes = recordings.spikes()
    fit = model.fit(spikes, "--epochs", 5)
    summary, scores = (
        report(model, spikes, fit, *flags).summary,
        model.evaluate(spikes, fit, *flags),
    )
    assert {name: summary[name] for name in scores} == pytest.approx(scores, rel=1e-12)


def test_a_good_fit_has_no_warning_and_parameters_in_the_datas_units(model):
    data = 1000 + 50 * recordings.traces(trials=30, channels=24)
    fit = model.fit(data, "--bin-width", 0.01, "--epochs", 1000)
    page = report(model, data, fit)
    assert page.warnings == set()
    assert page.summary["predictive_coverage"] == pytest.approx(0.95, abs=0.015)
    assert page.parameter("observations/mean") == pytest.approx(1000, abs=10)
    noise = 50 * recordings.NOISE_DEVIATION
    assert page.parameter("observations/noise") == pytest.approx(noise, rel=0.1)
    lengthscale = fit.parameters["field/time/lengthscale"]
    assert page.parameter("field/time/lengthscale") == pytest.approx(lengthscale, rel=5e-3)
    other = 1000 + 150 * np.random.default_rng(0).normal(size=data.shape)
    assert report(model, other, fit).warnings == {"No shared signal", "Overconfident"}


def test_a_fit_of_noise_is_said_to_have_found_nothing(spikes_model):
    noise = recordings.factor_spikes(0)
    page = report(spikes_model, noise, spikes_model.fit(noise))
    assert browser.ask(page.path, "all('main p')[0].textContent").startswith("Nothing was found")
    assert "uses 0 of its 24 factors" in page.section("verdict")
    assert "in-sample" in page.section("scores")
    assert page.warnings == {"No shared signal"}
    assert page.summary["held_out"]["co_bps"] < 0 < page.summary["co_bps"]


@pytest.mark.parametrize("fixture", ["spikes_model", "patched"])
def test_the_verdict_on_training_data_is_that_of_crossvalidate(request, fixture):
    model, spikes = request.getfixturevalue(fixture), recordings.spikes(trials=20)
    places = ("--positions", recordings.ring()) * (fixture == "patched")
    fit, flags = model.fit(spikes, *places), ("--conditions", np.arange(20) % 3, "--seed", 1)
    page = report(model, spikes, fit, *flags)
    assert page.summary["in_sample"]
    assert page.summary["factors_used"] == fit.summary["factors_used"]
    assert page.summary["held_out"].items() <= model.crossvalidate(spikes, *flags, *places).items()
    skipped = report(model, spikes, fit, "--no-refit")
    assert "held_out" not in skipped.summary
    assert "no held-out score" in skipped.section("verdict")


def test_the_verdict_on_other_data_is_of_the_fit_itself(model):
    fit, other = model.fit(recordings.traces(trials=30)), recordings.traces(seed=1)
    page = report(model, other, fit, "--hold-out", "0::4")
    assert not page.summary["in_sample"]
    assert page.summary["held_out"]["mse"] == pytest.approx(page.summary["mse"])
    assert "fit&#39;s own predictions" in page.section("verdict")


def test_the_verdict_says_what_to_try(gpfa):
    data, _, positions = recordings.field()
    verdict = report(gpfa, data, gpfa.fit(data), "--positions", positions).section("verdict")
    for words in ("loses to a baseline, kriging", "spatial.toml", "8 of its 8", "tune --factors"):
        assert words in verdict


def test_the_raster_has_a_mark_for_each_spike(model):
    spikes = np.random.default_rng(0).random((3, 40, 12)) < 0.2
    page = report(model, spikes, model.fit(spikes, "--epochs", 2), "--show-trials", 1)
    drawn = np.zeros((12, 40), bool)
    for path in re.findall('class="cells ink".*? d="(.*?)"', page.section("rasters")):
        for first, row, length in np.array(re.findall(r"M(\d+) (\d+)h(\d+)", path), int):
            drawn[row, first : first + length] = True
    assert sorted(drawn.tolist()) == sorted(spikes[1].T.tolist())


def test_averages_are_by_condition_and_channels_are_ranked(model):
    data, conditions = recordings.traces(trials=12, bins=20), np.array(["b", "a", "a"] * 4)
    data[..., 7] = np.random.default_rng(0).normal(size=(12, 20))
    data[..., 2] = recordings.signal(trials=12, bins=20)[..., 2]
    fit = model.fit(data, "--epochs", 50)
    page = report(model, data, fit, "--conditions", conditions, "--show-channels", 3)
    assert re.findall("<bdi>(.)</bdi> .(.)", page.section("averages")) == [("a", "8"), ("b", "4")]
    paths = re.findall(
        r'<path class="(?:data|trial)" style="[^"]*" d="(.*?)"', page.section("averages")
    )
    heights = np.array([re.findall(r"[ML][\d.]+ ([\d.]+)", path) for path in paths], float).ravel()
    sources = (data, model.predict(data, fit)["rate"])
    expected = np.ravel(
        [each[conditions == name, :, 3].mean(0) for name in "ab" for each in sources]
    )
    np.testing.assert_allclose(
        np.polynomial.Polynomial.fit(expected, heights, 1)(expected), heights, atol=0.1
    )
    listed = re.findall(r"Channel (\d+)", page.section("channels"))
    assert (listed[0], listed[5]) == ("2", "7")


def test_counts_are_calibrated_and_shown_as_counts(compile_model):
    model = compile_model((REPOSITORY / "models/spikes.toml").read_text())
    spikes = recordings.spikes(trials=20)
    spikes[..., 0] = np.random.default_rng(0).poisson(500, spikes.shape[:2])
    page = report(model, spikes, model.fit(spikes, "--epochs", 20))
    assert page.summary["predictive_coverage"] == pytest.approx(0.95, abs=0.015)
    typical = np.median(spikes.mean((0, 1)))
    assert page.parameter("observations/mean") == pytest.approx(typical, rel=0.2)
    assert "no positions" in page.section("positions")


def test_the_spectrum_shows_which_of_two_rhythms_the_model_has(compile_model):
    model = compile_model(
        """training = { optimizer = "lbfgs", validation = 0 }
        component = [{ factors = 1, time = { kernel = "cosine", period = 20 } }]"""
    )
    phases = 2 * np.pi * np.arange(1000)[:, None] / [20, 5]
    data = (np.sin(phases) @ [1, 0.6] + np.random.default_rng(0).normal(0, 0.3, 1000))[:, None]
    section = report(model, data, model.fit(data)).section("spectrum")
    (across, of_data), (_, of_model) = (points_of(section, kind).T for kind in ("first", "second"))
    # Pixels count downwards.
    assert across[of_data.argmin()] == across[of_model.argmin()]
    assert points_of(section, "guide")[0, 0] == pytest.approx(across[of_data.argmin()], abs=8)
    second_peak = across[np.where(across < across[of_data.argmin()] - 50, of_data, np.inf).argmin()]
    assert across[(of_model - of_data).argmax()] == pytest.approx(second_peak, abs=8)


def test_faults_are_named(precise_model):
    groups = np.concatenate([recordings.traces(channels=10, seed=seed) for seed in range(5)], -1)
    groups[..., 3], groups[..., 4] = 0, np.nan
    page = report(precise_model, groups, precise_model.fit(groups, "--epochs", 3))
    faults = {"Not converged", "Too few actions, perhaps", "Silent channels", "Missing channels"}
    assert faults <= page.warnings
    assert all(fault in page.section("warnings") for fault in faults)


def test_positions_are_drawn_to_scale_by_block(spatial_model, data):
    fit = spatial_model.fit(data, "--positions", recordings.ring(), "--epochs", 1)
    drawn = report(spatial_model, data, fit).section("positions")
    marks = re.findall(r'stroke:([^"]+)" d="([^"]+)"><title>block (\d+)', drawn)
    blocks = fit.parameters["actions/block"]
    assert len({colour for colour, _, _ in marks}) == len(set(blocks))
    pixels = np.empty((len(blocks), 2))
    for _, path, block in marks:
        pixels[blocks == int(block)] = np.array(re.findall(r"M([\d.]+) ([\d.]+)", path), float)
    pixels = (pixels - pixels.mean(0)) * [1, -1]
    np.testing.assert_allclose(pixels * 200 / pixels.max(), recordings.ring(), atol=0.3)


def hues_from_left_to_right(figure):
    dots = [
        (float(x), float(hue))
        for hue, path in re.findall(r'stroke:hsl\((\d+),[^"]+" d="([^"]+)"', figure)
        for x in re.findall(r"M([\d.]+)", path)
    ]
    return np.array(sorted(dots))[:, 1]


def test_maps_show_where_the_noise_and_the_signal_are(spatial_model):
    random = np.random.default_rng(0)
    positions = np.argwhere(np.ones((10, 6)))
    side = np.where(positions[:, 0] < 5, -1, 2)
    signal = np.sin(np.arange(200) / 4)[:, None] * side
    data = signal + random.normal(size=signal.shape) * np.where(side < 0, 1, 0.2)
    fit = spatial_model.fit(data, "--positions", positions)
    figures = report(spatial_model, data, fit).section("maps").split("<figure>")[1:]
    explained, noise, pattern = (
        hues_from_left_to_right(each).reshape(2, 30) for each in figures[:3]
    )
    # Hues fall as values rise.
    assert explained[0].min() > explained[1].max()
    assert noise[0].max() < noise[1].min()
    assert np.median(pattern[0]) > pattern[1].max()
    assert float(re.search(r"holds ([\d.]+)%", figures[2])[1]) > 90


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 40, 1), (3, 1, 5)])
def test_the_smallest_recordings_have_a_page(model, shape):
    data = recordings.traces(*shape)
    page = report(model, data, model.fit(data, "--epochs", 0).parameters)
    assert str(Path.cwd()) not in page.text
    assert "no history" in page.section("training")
    assert ("mse" in page.summary) == (shape[2] > 1)
    assert not re.search(r"\b(nan|inf)\b", page.text)


def test_the_largest_page_stays_small(compile_model):
    model = compile_model(
        "[[component]]\nspace = { dimensions = 2, inducing = 4 }\n[actions]\ncount = 2"
    )
    channels, random = 100_000, np.random.default_rng(0)
    fit = {
        "observations/mean": 0,
        "observations/noise": 1,
        "field/time/lengthscale": 2,
        "field/space/lengthscale": 1,
        "field/space/scale": 1,
        "field/space/inducing": random.normal(size=(4, 2)),
        "field/space/positions": random.normal(size=(channels, 2)),
        "actions/weights": 1,
        "actions/block": np.arange(channels) % 2,
    }
    wide = report(model, random.normal(size=(1, 4, channels)), fit, "--folds", 2)
    fit |= {name: fit[name][:24] for name in ("field/space/positions", "actions/block")}
    most = ("--show-channels", "0:24", "--show-trials", "0:8", "--folds", 2)
    long = report(model, random.normal(size=(9, 2600, 24)), fit, *most)
    assert "80 of 100000 channels" in wide.section("rasters")
    assert wide.path.stat().st_size < 1e6
    assert wide.path.stat().st_size + long.path.stat().st_size < 10e6
    assert (long.summary["trials"], long.summary["bins"]) == (8, 2500)
    assert "the first 2500 bins of 8 trials" in long.text


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (("--show-channels", 12), Status.USAGE, "--show-channels: 12 is out of range"),
        (("--show-trials", "a"), Status.USAGE, "is not a trial"),
        (("--show-trials", "0:9"), Status.USAGE, "room for 8"),
        (("--show-trials", 2), Status.DATA, "has no values"),
    ],
)
def test_a_refusal_keeps_the_earlier_page(model, data, fit, flags, status, words):
    data[2] = np.nan
    (page := Path("page.html")).write_text("earlier")
    assert words in model.refusal(status, "report", data, "--fit", fit, "-o", page, *flags)
    assert page.read_text() == "earlier"
