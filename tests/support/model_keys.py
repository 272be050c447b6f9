"""The keys of a model file, as a JSON schema lists them."""

import json

# The keys beside which another means something.
CONTEXTS = {
    "order": 'kernel = "matern"',
    "period": 'kernel = "oscillator"',
    "smoothness": 'kernel = "periodic"',
    "harmonics": 'kernel = "periodic"',
    "loadings": "factors = 1",
    "shape": 'likelihood = "negative-binomial"',
    "initial_covariance": "drift = [0]",
    "learn": "drift = [0]",
    "observation": "drift = [0]",
    "from": "to = 10000",
    "to": "from = -10000",
    "basis": "from = -10000\nto = 10000",
}
LISTS = (["component"], ["input"])


def tables(schema, path=()):
    for form in (schema, schema.get("items", {}), *schema.get("anyOf", ())):
        # A parameter's own table has the same keys everywhere.
        if "properties" in form and "propertyNames" not in form:
            yield path, form["properties"]
            for key, inner in form["properties"].items():
                yield from tables(inner, (*path, key))


def resolved(schema, form):
    """The definition that a form refers to, or else the form itself."""
    return schema["definitions"].get(form.get("$ref", "").rpartition("/")[2], form)


def keys_of(schema):
    return {(*path, key): form for path, table in tables(schema) for key, form in table.items()}


def toml_of(path, value):
    *outer, key = path
    lines = [f"[[{outer[0]}]]"] if outer[:1] in LISTS else []
    lines += ['name = "stimulus"'] if outer[:1] == ["input"] and key != "name" else []
    lines += [f"[{'.'.join(outer)}]"] if outer not in ([], *LISTS) else []
    written = json.dumps(value, separators=(", ", " = "))
    return "\n".join([*lines, CONTEXTS.get(key, ""), f"{key} = {written}"])
