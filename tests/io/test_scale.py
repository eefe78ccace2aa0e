import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse

from marasca import InputError, read_expression
from marasca.study.config.sources import Expression

NAN = np.nan
TABLE = "gene\tS1\tS2\tS3\nA\t0\t1\t255\nB\t7\tNA\t0\n"


@pytest.mark.parametrize(
    ("options", "expected", "note"),
    [
        ({"log": True}, [[0, 1, 8], [3, NAN, 0]], "took log2(x + 1)"),
        (
            {"zero_is_missing": True},
            np.log2([[NAN, 1, 255], [7, NAN, NAN]]),
            "2 zeros (33.3% of the values) as missing, and",
        ),
        ({"zero_is_missing": True, "log": True}, np.log2([[NAN, 1, 255], [7, NAN, NAN]]), "`missing: keep`"),
        ({"zero_is_missing": True, "log": False}, [[NAN, 1, 255], [7, NAN, NAN]], "as missing. A gene"),
    ],
)
def test_values_and_note_through_the_config(write, options, expected, note):
    source = Expression(path=write(TABLE), **options)
    adata = read_expression(source.path, **source.reader_arguments())
    reading = adata.uns["marasca"]
    np.testing.assert_allclose(adata.X.T, expected)
    assert note in " ".join(reading["notes"])
    assert reading.get("log2", False) == options.get("log", True)
    assert reading["warnings"] == []


def test_zeros_count_in_no_mean_and_spoil_no_sum(write):
    path = write("gene\tS1\tS2\tS3\nA\t64\t64\t0\nA\t0\t128\t0\nB\t2\t4\t8\n")
    assert read_expression(path, log=True).X[0, 0] == np.log2(65)
    np.testing.assert_array_equal(read_expression(path, zero_is_missing=True).X[:, 0], [NAN, 7, NAN])
    summed = read_expression(path, zero_is_missing=True, duplicates="sum")
    np.testing.assert_allclose(summed.X[:, 0], np.log2([64, 192, NAN]))


@pytest.mark.parametrize("stored", [sparse.csr_matrix, sparse.csc_matrix, np.array])
@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_stored_types(tmp_path, stored, dtype):
    values, path = np.array([[0, 255], [3, 0]]), tmp_path / "data.h5ad"
    AnnData(stored(values.astype(dtype)), pd.DataFrame(index=["s", "t"]), pd.DataFrame(index=["A", "B"])).write_h5ad(
        path
    )
    logged = read_expression(path, log=True).X
    assert sparse.issparse(logged) == (stored is not np.array)
    np.testing.assert_array_equal(sparse.csr_array(logged).toarray(), [[0, 8], [2, 0]])
    np.testing.assert_allclose(read_expression(path, zero_is_missing=True).X, np.log2([[NAN, 255], [3, NAN]]), 1e-14)


@pytest.mark.parametrize("option", ["log", "zero_is_missing"])
def test_what_has_no_logarithm_is_refused(write, option):
    with pytest.raises(InputError, match=r"gene 'B' has -0\.5 in sample 'S1'.*set `log` to false"):
        read_expression(write(TABLE.replace("7", "-0.5")), **{option: True})
    for counted in ({"counts": True}, {"pseudobulk": "donor"}):
        with pytest.raises(InputError, match=f"`{option}` is for intensities"):
            read_expression(write(TABLE), **counted, **{option: True})


def test_values_that_are_logged_already(write):
    path = write("gene\tS1\tS2\nA\t0\t33.5\nB\tNA\t21.25\n")
    assert "no value is above 33.5" in read_expression(path, zero_is_missing=True).uns["marasca"]["warnings"][0]
    kept = read_expression(write("gene\tS1\tS2\nA\t0\t-3.5\nB\t1\t2\n"), zero_is_missing=True, log=False)
    assert kept.uns["marasca"]["warnings"] == []
    np.testing.assert_array_equal(kept.X[:, 0], [NAN, -3.5])
