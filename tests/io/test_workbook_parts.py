"""The worksheet that is checked is the one that is read, however the archive is laid out."""

import io
import re
import zipfile

import openpyxl
import pytest
from openpyxl.chart import BarChart

from marasca import InputError
from marasca.io.tables import workbook
from marasca.io.tables.workbook import open_workbook

BOOK, LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
FIRST, SECOND = "xl/worksheets/sheet1.xml", "xl/worksheets/sheet2.xml"


@pytest.fixture
def parts():
    """A chart, a worksheet with a merged cell, and a worksheet with a formula that was never computed."""
    book = openpyxl.Workbook()
    merged, formula = book.active, book.create_sheet("R&D")
    merged.title = "merged"
    for row in (["set", "gene"], ["one", "A"], [None, "B"]):
        merged.append(row)
    merged.merge_cells("A2:A3")
    for row in (["gene", "value"], ["A", "=1+1"]):
        formula.append(row)
    book.create_chartsheet("chart", 0).add_chart(BarChart())
    book.save(packed := io.BytesIO())
    with zipfile.ZipFile(packed) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def read(tmp_path, parts, worksheet):
    with zipfile.ZipFile(tmp_path / "x.xlsx", "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    with open_workbook(tmp_path / "x.xlsx", [], worksheet) as lines:
        return list(lines)


def replace(parts, old, new):
    assert any(old in text for text in parts.values())
    for name, text in parts.items():
        parts[name] = text.replace(old, new)


def move(parts, old, new):
    parts[new] = parts.pop(old)
    replace(parts, old, new)


def absolute_targets(parts):
    assert 'Target="/xl/worksheets' in parts[LINKS]
    replace(parts, 'Target="xl/workbook.xml"', 'Target="/xl/workbook.xml"')


def relative_targets(parts):
    replace(parts, 'Target="/xl/worksheets', 'Target="worksheets')


def targets_in_another_folder(parts):
    move(parts, FIRST, "data/a.xml")
    replace(parts, 'Target="/data', 'Target="../data')


def files_numbered_in_another_order(parts):
    move(parts, FIRST, "spare.xml")
    move(parts, SECOND, FIRST)
    move(parts, "spare.xml", SECOND)


def workbook_of_another_name(parts):
    move(parts, BOOK, "book/main.xml")
    parts["book/_rels/main.xml.rels"] = parts.pop(LINKS)


def no_package_relationships(parts):
    del parts["_rels/.rels"]


def workbook_as_the_default_type(parts):
    declaration = re.search(
        r'<Override PartName="/xl/workbook.xml" ContentType=(".*?") ?/>', parts["[Content_Types].xml"]
    )
    replace(parts, declaration[0], "")
    replace(parts, '"application/xml"', declaration[1])


def prefixed_tags(parts):
    for name in (FIRST, SECOND):
        parts[name] = re.sub(r"(</?)(?=\w)", r"\1x:", parts[name]).replace("xmlns=", "xmlns:x=")


@pytest.mark.parametrize(
    "rearrange",
    [
        absolute_targets,
        relative_targets,
        targets_in_another_folder,
        files_numbered_in_another_order,
        workbook_of_another_name,
        no_package_relationships,
        workbook_as_the_default_type,
        prefixed_tags,
    ],
)
def test_each_worksheet_gets_its_own_checks(tmp_path, parts, rearrange):
    rearrange(parts)
    assert read(tmp_path, parts, "merged") == ["set\tgene\n", "one\tA\n", "one\tB\n"]
    with pytest.raises(InputError, match="cell B2: the formula has no stored result"):
        read(tmp_path, parts, "R&D")


def test_openpyxl_need_not_say_where_a_worksheet_is(tmp_path, parts, monkeypatch):
    class Public:
        def __init__(self, sheet):
            self.sheet = sheet

        def __getattr__(self, name):
            if name.startswith("_"):
                raise AttributeError(name)
            return getattr(self.sheet, name)

    choose = workbook._choose_worksheet
    monkeypatch.setattr(workbook, "_choose_worksheet", lambda *arguments: Public(choose(*arguments)))
    assert read(tmp_path, parts, "merged")[-1] == "one\tB\n"


def test_placeholder_zeros_in_a_workbook_of_another_name(tmp_path, parts):
    workbook_of_another_name(parts)
    parts[SECOND] = re.sub(r"<v ?/>|<v></v>", "<v>0</v>", parts[SECOND])
    with pytest.raises(InputError, match="cell B2: the formula has no stored result"):
        read(tmp_path, parts, "R&D")


def test_the_limit_on_rows_with_prefixed_tags(tmp_path, parts):
    replace(parts, "</sheetData>", '<row r="2000000000"/></sheetData>')
    prefixed_tags(parts)
    with pytest.raises(InputError, match=r"limit of [\d,]+ rows"):
        read(tmp_path, parts, "R&D")


def test_a_prefix_is_removed_wherever_the_markup_is_cut(parts, monkeypatch):
    plain = parts[SECOND].replace("xmlns=", "xmlns:x=").encode()
    prefixed_tags(parts)
    for size in range(100, 200):
        monkeypatch.setattr(workbook, "_CHUNK_BYTES", size)
        assert b"".join(workbook._chunks_without_prefix(io.BytesIO(parts[SECOND].encode()))) == plain


def test_two_sheets_of_one_name_are_refused(tmp_path, parts):
    replace(parts, 'name="R&amp;D"', 'name="merged"')
    with pytest.raises(InputError, match="2 sheets are named 'merged'"):
        read(tmp_path, parts, "merged")


def test_two_workbooks_in_one_archive_are_refused(tmp_path, parts):
    parts["xl/other.xml"] = parts[BOOK]
    replace(parts, 'Target="xl/workbook.xml"', 'Target="xl/other.xml"')
    with pytest.raises(InputError, match="it holds 2 workbooks"):
        read(tmp_path, parts, "merged")


@pytest.mark.parametrize("worksheet", [None, "merged"])
def test_the_strict_format_which_openpyxl_cannot_read_is_named(tmp_path, parts, worksheet):
    usual, strict = "http://schemas.openxmlformats.org", "http://purl.oclc.org/ooxml"
    replace(parts, f"{usual}/spreadsheetml/2006/main", f"{strict}/spreadsheetml/main")
    replace(parts, f"{usual}/officeDocument/2006/relationships", f"{strict}/officeDocument/relationships")
    with pytest.raises(InputError, match="Strict Open XML"):
        read(tmp_path, parts, worksheet)
