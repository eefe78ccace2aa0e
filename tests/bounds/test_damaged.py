"""An edited bounds.npz is called damaged, whatever its kind and format version."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import marasca

FILES = sorted((Path(__file__).parent / "stored").glob("*.npz"))
each_file = pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
EFFECTS = ("effect", "statistic", "df")


def entries(path):
    with np.load(path) as archive:
        arrays = dict(archive)
    return arrays | {name: json.loads(arrays[name].tobytes()) for name in ("header", "names")}


def loaded(contents):
    encoded = {name: np.frombuffer(json.dumps(contents[name]).encode(), np.uint8) for name in ("header", "names")}
    np.savez("edited.npz", **contents | encoded)
    return marasca.load("edited.npz")


def is_damaged(contents):
    try:
        loaded(contents)
    except marasca.InputError as error:
        return "edited.npz is damaged" in str(error)
    return False


def with_last(values, value):
    edited = values.copy()
    edited.flat[-1] = value
    return edited


def array_edits(name, values):
    yield "nested", values[None]
    yield "text", values.astype(str)
    yield "retyped", values.astype(float) if values.dtype.kind == "i" else np.ones(values.shape, int)
    yield "short", values[:-1]
    if name not in EFFECTS and name != "state.z":
        yield "negative", with_last(values, -1)
    if values.dtype.kind == "i":
        yield "out of range", with_last(values, 10**6)
        if name != "state.sizes":
            yield "repeated", np.full_like(values, values[0])
    elif name not in EFFECTS and not np.isnan(values).all():
        yield "NaN", with_last(values, np.nan)
        if np.ptp(values[np.isfinite(values)]):
            yield "reversed", np.flip(values)
    if name == "p":
        yield "above 1", values.clip(2) if not np.isnan(values).all() else np.full(len(values), 2.0)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@each_file
def test_edited_arrays(path):
    whole = entries(path)
    assert loaded(whole).band().equals(marasca.load(path).band())
    arrays = {name: values for name, values in whole.items() if isinstance(values, np.ndarray)}
    edits = {(name, how): {name: new} for name in arrays for how, new in array_edits(name, arrays[name])}
    if np.ptp(whole["p"]) > 0:
        edits["order", "reversed"] = {"order": whole["order"][::-1]}
    names = whole["names"]
    for number, wrong in enumerate([names[:-1], [names[1], *names[1:]], [None, *names[1:]], [[]] * len(names), 5]):
        edits["names", number] = {"names": wrong}
    assert [key for key, edit in edits.items() if not is_damaged(whole | edit)] == []
    assert [name for name in arrays if not is_damaged({key: whole[key] for key in whole.keys() - {name}})] == []


@each_file
def test_wrong_types_in_the_header(path):
    whole = entries(path)
    header = whole["header"]
    edits = [{"alpha": alpha} for alpha in (0, 1, -0.05, "0.05", True, float("nan"))]
    edits += [{"version": version} for version in (0, "2", 1.5, None)]
    edits += [{name: wrong} for name in header for wrong in ([[]], 4.5)]
    for part in ("state", "details"):
        for name, value in header[part].items():
            wrongs = [[[None]], {"a": [{}]}, *([] if value is None else [7] if isinstance(value, str) else ["7"])]
            wrongs += [-1, 10**12] if part == "state" else []
            edits += [{part: header[part] | {name: wrong}} for wrong in wrongs]
    assert [edit for edit in edits if not is_damaged(whole | {"header": header | edit})] == []


@each_file
def test_a_claimed_shape_is_not_believed(path):
    claim = io.BytesIO()
    np.lib.format.write_array_header_1_0(claim, {"descr": "<f8", "fortran_order": False, "shape": (10**13,)})
    with zipfile.ZipFile(path) as whole, zipfile.ZipFile("edited.npz", "w") as edited:
        for name in whole.namelist():
            edited.writestr(name, claim.getvalue() + bytes(80) if name == "p.npy" else whole.read(name))
    with pytest.raises(marasca.InputError, match=r"damaged.*does not hold the shape"):
        marasca.load("edited.npz")
