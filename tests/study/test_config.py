import json
from pathlib import Path

import jsonschema
import pytest
import yaml
from study.tiny import CONTRAST, ROOT, write_config

from marasca import InputError
from marasca.study.config.reading import DEFAULT_CONFIG, read_config
from marasca.study.config.schema import Config, schema_text

START = "expression: my data/matrix.tsv\ncontrasts:\n"
ONE = START + "  a: {variable: v, test: t, reference: r}\n"


def read(text, overrides=None):
    Path("study.yaml").write_text(text)
    return read_config([Path("study.yaml")], overrides)


def test_schema_is_current_and_accepts_the_example():
    stored = (ROOT / "workflow/schemas/config.schema.json").read_text()
    assert json.loads(stored) == json.loads(schema_text()), "run 'make schema'"
    validator = jsonschema.Draft202012Validator(json.loads(stored))
    example = yaml.safe_load((ROOT / DEFAULT_CONFIG).read_text())
    assert validator.is_valid(example)
    assert not validator.is_valid(example | {"alhpa": 0.1})


@pytest.mark.parametrize("level", ["yes", "001", "1e3", "null", "1.10", "2020-01-01", "12:30"])
def test_levels_stay_as_typed(folder, level):
    config = read(f"{START}  a:\n    variable: v\n    test: {level}\n    reference: r\n    where:\n      w: {level}")
    assert (config.contrasts["a"].test, config.contrasts["a"].where) == (level, {"w": [level]})


def test_options_are_inherited_and_overridden(folder):
    config = read(
        f"permutations: 1e3\ntemplate: shifted\nshift: 5\nmax_rank: null\n{START}"
        "  a: &a {variable: v, test: t, reference: r}\n  b: {<<: *a, template: linear, step_down: yes, alpha: 0.2}\n",
        {"alpha": 0.1},
    )
    first, second = (contrast.options() for contrast in config.contrasts.values())
    assert (first.permutations, first.template, first.shift, first.alpha) == (1000, "shifted", 5, 0.1)
    assert (second.permutations, second.shift, second.step_down, second.alpha) == (1000, None, True, 0.2)
    assert Config.model_validate(config.model_dump(mode="json", exclude_none=True)).model_dump() == config.model_dump()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE + "permutatoins: 5", r"study.yaml, line 4, permutatoins: unknown key.*Did you mean 'permutations'"),
        (START + "  a: {variable: v, test: t, refrence: r}", r"line 3, contrasts.a.refrence.*Did you mean 'reference'"),
        (ONE + "  a: {}", r"line 4: 'a' is already given on line 3"),
        (ONE + "alpha: 5%", r"line 4, alpha: '5%' cannot be used. Give a number"),
        (ONE + "alpha: 5", r"line 4, alpha: .*between 0 and 1"),
        (ONE + "permutations: 1..e3", r"line 4, permutations: .*Give a whole number"),
        (ONE + "alpha: 5%\nsamples: gone.tsv", r"(?s)line 4, alpha.*line 5, samples"),
        (ONE + "shards: 0", r"line 4, shards: .*'auto' or a whole number"),
        (ONE + "template: convx", r"Did you mean 'convex'"),
        (ONE + "samples: gone.tsv", r"line 4, samples: 'gone.tsv' does not exist"),
        (ONE + "output: 'a{b}'", r"line 4, output: .*Snakemake cannot take"),
        (ONE + "output: study.yaml/x", r"'study.yaml' is a file"),
        (ONE + "\tseed: 1", r"line 4: not valid YAML"),
        (ONE + "seed: &loop [*loop]", r"too deeply nested"),
        (START, r"'contrasts' is missing"),
        ("", r"needs 'expression' and 'contrasts'"),
    ],
)
def test_mistakes_are_placed_and_explained(folder, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_bad_override_is_blamed_on_the_command_line(folder):
    with pytest.raises(InputError, match=r"^--config sead: unknown key"):
        read(ONE, {"sead": 1})


@pytest.mark.parametrize("name", ["../up", "a/b", ".work", "", "LOGS", "index.html", "MAIN", "a\nb", "x" * 201])
def test_names_that_cannot_be_files_are_refused(folder, name):
    write_config(contrasts={"main": CONTRAST, name: CONTRAST})
    with pytest.raises(InputError, match="Rename it"):
        read_config([DEFAULT_CONFIG])


@pytest.mark.parametrize("text", [f"```yaml\n{ONE}```\n", ONE.replace(": ", ":\xa0").replace("  a", "\xa0\xa0a")])
def test_a_config_copied_from_a_web_page(folder, text):
    assert read(text) == read(ONE)
