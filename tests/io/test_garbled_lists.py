"""Damaged gene sets, gene lists, p-value tables and configs give a result or an InputError."""

import gzip
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from marasca import InputError, read_gene_sets
from marasca.io.gene_list import read_gene_list
from marasca.io.p_values import read_p_values
from marasca.study.config.reading import read_sound_part

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FILES = {
    "gmt": (read_gene_sets, b'A_SET\tna\tMX1,1.0\tOAS1\nb\t"two words"\tTP53\nc\t\tA\tB\tC\n'),
    "gmx": (read_gene_sets, b"a b\tc d\te f\nna\tna\tna\nMX1\tA\tB\nOAS1\t\tC\n"),
    "table": (read_gene_sets, b'"term" "gene"\n"1" "a" "MX1"\n"2" "a" "OAS1"\n'),
    "pairs": (read_gene_sets, b"a,MX1\na,OAS1\na,TP53\n"),
    "list": (read_gene_list, b"My picks\n,gene,p\n1,MX1,0.1\n2,OAS1,0.2\n"),
    "typed": (read_gene_list, b"Top 3\n> mine\nMX1, OAS1\nTP53\n"),
    "p": (read_p_values, b",group,names,logFC,pvals,FDR\n0,T,MX1,1.5,1e-05,0.1\n1,T,A,-2,0.7,NA\n"),
    "config": (
        lambda path: read_sound_part([path]),
        b"alpha: 0.1\nseed: 1e3\ngene_sets: {a: b}\ncontrasts:\n  a: &a {p_values: p, tested: 9}\n  b: {<<: *a}\n",
    ),
}
PIECES = st.sampled_from([bytes([byte]) for byte in b'\t\n\r ,;"#:-[{>0\xff'] + [b"", b"\n\n"]) | st.binary(max_size=3)


@pytest.mark.parametrize("kind", FILES)
@settings(max_examples=120, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_cut_and_garbled(write, kind, data):
    read, content = FILES[kind]
    places = st.integers(0, len(content))
    for start, length, piece in data.draw(st.lists(st.tuples(places, st.integers(0, 9), PIECES), max_size=4)):
        content = content[:start] + piece + content[start + length :]
    with suppress(InputError):
        read(write(content[: data.draw(st.none() | places)]))


@pytest.mark.parametrize("kind", FILES)
def test_a_truncated_gzip_is_an_error(write, kind):
    read, content = FILES[kind]
    read(write(packed := gzip.compress(content)))
    for end in range(2, len(packed), 5):
        with pytest.raises(InputError, match="cut short"):
            read(write(packed[:end]))
