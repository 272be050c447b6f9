"""The JSON schema for editors, held against the compiler's parser."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from harness import REPOSITORY, Status
from jsonschema import Draft7Validator
from model_keys import keys_of, resolved, tables, toml_of

SCHEMA = json.loads((REPOSITORY / "compiler/Frontend/model.schema.json").read_text())
KEYS = keys_of(SCHEMA)


@pytest.fixture
def parse(cassmc):
    """The parser's errors."""

    def parse_text(text):
        Path("model.toml").write_text(text)
        finished = cassmc.attempt("model.toml", "--emit", "ssm")
        assert finished.returncode in (Status.DONE, Status.MODEL)
        return finished.stderr if finished.returncode else ""

    return parse_text


def schema_accepts(text):
    return Draft7Validator(SCHEMA).is_valid(tomllib.loads(text))


def test_it_is_a_schema_and_describes_every_key():
    Draft7Validator.check_schema(SCHEMA)
    assert [path for path, form in KEYS.items() if not form.get("description")] == []


def test_every_table_has_the_parsers_keys(parse):
    for path, table in tables(SCHEMA):
        text = toml_of((*path, "zzz"), 1)
        listed = re.search("a key here is one of (.*)", parse(text))[1]
        assert set(re.findall('"(.*?)"', listed)) == set(table), path
        assert not schema_accepts(text)


def test_every_choice_and_range_is_the_parsers(parse):
    """What the parser says of a wrong value lists the right ones."""
    for path, form in KEYS.items():
        forms = [resolved(SCHEMA, one) for one in (form, *form.get("anyOf", ()))]
        words = {word for one in forms for word in one.get("enum", ()) if isinstance(word, str)}
        if not words and form.get("type") not in ("integer", "number"):
            continue
        expected = re.search(" must be (.*), not ", parse(toml_of(path, "zzz")))[1]
        assert set(re.findall('"(.*?)"', expected)) == words, path
        if form.get("type") == "integer":
            assert expected == f"a whole number from {form['minimum']} to {form['maximum']}", path
        elif form.get("type") == "number":
            assert ("above 0" in expected) == (form.get("exclusiveMinimum") == 0), path
            assert ("at least 0" in expected) == (form.get("minimum") == 0), path
            assert ("below 1" in expected) == (form.get("exclusiveMaximum") == 1), path


def test_the_defaults_are_the_parsers(precise_model, compile_model):
    settings = precise_model.info()["settings"]
    settings["component"] = settings["components"][0]
    (settings["input"],) = compile_model('[[input]]\nname = "x"').info()["settings"]["inputs"]
    assert settings["input"]["lags"] == {"from": 0, "to": 0, "basis": None}
    written = {("actions", "count"), ("training", "validation"), ("input", "lags")}
    for path, form in KEYS.items():
        if "default" in form and path not in written:
            value = settings
            for key in path:
                value = value[key]
            assert value == form["default"], path


def test_both_accept_the_shipped_models_and_the_manuals(parse):
    texts = [path.read_text() for path in (REPOSITORY / "models").glob("*.toml")]
    for page in (REPOSITORY / "docs").glob("*.md"):
        texts += re.findall("^```toml\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    for text in texts:
        assert schema_accepts(text), text
        assert parse(text) == ""


@pytest.mark.parametrize(
    ("text", "valid"),
    [
        ("observations.noise = { block_size = 4 }", True),
        ("observations.noise = { size = 4 }", False),
        ('observations.noise = { kind = "shared", value = 0.2, fixed = true }', True),
        ("observations.noise = [1, { prior = { median = 1, factor = 2 } }]", True),
        ("observations.noise = { prior = { median = 1, sd = 2 } }", False),
        ("observations.noise = 0", False),
        ('[[component]]\ntime = { kernel = ["cosine", "rbf"], period = { max = 9 } }', True),
        ('[[component]]\ntime.kernel = ["cosine", "periodic"]', False),
        ("[[component]]\ntime.harmonics = 3", False),
        ("[[component]]\nloadings = 1", False),
        ('[[component]]\ndrift = [{ value = 1 }]\ninitial_covariance = "diffuse"', True),
        ("observations.counts = true", True),
        ("observations.smoothing = 0", False),
        ("actions.count = 4.0", True),
        ('training.fixed = "actions"', True),
        ('training.fixed = ["field", "field.space", "field/time/lengthscale"]', True),
        ('training.fixed = ["observations.noise", "field.space.scales"]', False),
        ('training.fixed = "actions.count"', False),
        ("[component]", False),
        ("[[component]]\n" * 9, False),
        ('[[component]]\nname = "actions"', False),
        ('[[component]]\nname = "2d"', False),
        ("[[component]]\ntime.order = 3", False),
        ('actions.kind = ["loadings", "dense"]\n[[component]]\nfactors = 2', True),
        ('actions.kind = ["loadings", "exact"]\n[[component]]\nfactors = 2', False),
        ('actions.kind = ["block", "dense"]', False),
        ('actions.kind = ["eigen"]', True),
        ('[[component]]\nspace = { kernel = "independent", dimensions = 2 }', False),
        ("[[component]]\nspace.lengthscale = [1, 2, 3]", True),
        ("[[component]]\nfactors = 2\nspace = {}", False),
        ("[[component]]\ndrift = [1]\ntime = {}", False),
        ("[[component]]\ntransition = [1]", False),
        ('[[component]]\ntransition = [[1]]\nlearn = "drift"', True),
        ('[[component]]\ntransition = [[1]]\nlearn = ["time"]', False),
    ],
)
def test_both_judge_alike(parse, text, valid):
    assert (schema_accepts(text), not parse(text)) == (valid, valid)
