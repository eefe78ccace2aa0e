"""What instruments and their software export: control probes, unknown formats, and several columns for each sample."""

import pandas as pd
import pytest

from marasca import InputError, read_expression
from marasca.study.config.sources import Expression

SAMPLES = [f"m{number}" for number in range(1, 13)]
SHEET = pd.DataFrame({"sample": SAMPLES, "file": [f"{name}.txt" for name in SAMPLES]})


@pytest.mark.parametrize(
    ("heading", "kinds"),
    [("CodeClass", ["Endogenous", "Positive", "Housekeeping"]), ("panel", ["1", "2", "3"])],
)
def test_where_takes_a_list(write, heading, kinds):
    rows = [f"{kinds[number % 3]},GEN{number},{number},7\n" for number in range(30)]
    path = write("".join([f"{heading},Name,m1,m2\n", *rows]))
    section = Expression.model_validate({"path": path, "where": {heading: kinds[::2]}})
    adata = read_expression(path, SHEET[:2], **section.reader_arguments())
    assert list(adata.var_names) == [f"GEN{number}" for number in range(30) if number % 3 != 1]
    assert adata.uns["marasca"]["warnings"] == []
    with pytest.raises(InputError, match="no row has 'Other'"):
        read_expression(path, SHEET[:2], where={heading: [kinds[0], "Other"]})
    with pytest.raises(InputError, match="lists no value"):
        read_expression(path, SHEET[:2], where={heading: []})


@pytest.mark.parametrize(
    ("opening", "row", "closing"),
    [
        (
            "<Header>\nFileVersion,1.7\nSoftwareVersion,1.0\n</Header>\n\n<Code_Summary>\nCodeClass,Name,Accession,Count\n",
            "Endogenous,GEN{0},NM_{0}.1,5{0}\n",
            "</Code_Summary>\n",
        ),
        ("[Run]\nplate\t7\nreader\tB\n[Wells]\nwell\ttarget\tsignal\n", "A{0}\tGEN{0}\t5{0}\n", ""),
    ],
)
def test_an_unknown_format_is_not_called_cut_short(write, opening, row, closing):
    files = [write(opening + "".join(map(row.format, range(20))) + closing, name) for name in SHEET["file"]]
    for path in (files[0].parent, files[0]):
        with pytest.raises(InputError, match=r"format is not known.*known formats .*'gct'.*'salmon'") as refusal:
            read_expression(path, SHEET)
        assert "cut short" not in str(refusal.value)


def test_a_short_last_row_may_still_be_cut_short(write):
    with pytest.raises(InputError, match="cut short"):
        read_expression(write("gene,m1,m2\nA,1,2\nB,3,4\nC,5"))


@pytest.mark.parametrize(
    "forms",
    [["Peptides {}", "LFQ intensity {}"], [*(f"{{}} score {letter}" for letter in "abcdefghi"), "{} Abundance"]],
)
def test_the_hint_shows_each_kind_of_column_once(write, forms):
    frame = pd.DataFrame(5, ["Q1", "Q2"], [form.format(name) for form in forms for name in SAMPLES])
    with pytest.raises(InputError) as refusal:
        read_expression(write(frame.to_csv(index_label="Protein IDs")), SHEET)
    assert f"similar names are {', '.join(repr(form.format('m1')) for form in forms)}. " in str(refusal.value)
