"""Finding the files inside an xlsx archive, which the format calls parts.

A part's name says nothing: `sheet1.xml` need not be the first sheet. *Relationships* are XML lists of links from one
part to others. The archive's own lead to the workbook part, and that part's lead to the sheets. The *content types* are
another list, which says what kind of thing each part is.

The caller checks a sheet's raw XML, and has openpyxl read its cells. So where the way to a part is missing or ambiguous
these functions raise `ValueError`, since a guess could have one sheet checked and another one read.
"""

import posixpath
from xml.etree import ElementTree
from zipfile import ZipFile

_PACKAGE_RELATIONSHIPS = "_rels/.rels"
_CONTENT_TYPES = "[Content_Types].xml"
_USUAL_WORKBOOK_PART = "xl/workbook.xml"
_RELATIONSHIP_ID = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"
# Workbooks and templates, each without and with macros.
_WORKBOOK_TYPES = {
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml",
    "application/vnd.openxmlformats-officedocument.spreadsheetml.template.main+xml",
    "application/vnd.ms-excel.sheet.macroEnabled.main+xml",
    "application/vnd.ms-excel.template.macroEnabled.main+xml",
}


def find_workbook_part(archive: ZipFile) -> str:
    """Return the name of the part that lists the sheets.

    Both the archive's relationships and its content types name it. openpyxl goes by the content types, so the two must
    not lead to different parts.
    """
    named = _workbooks_by_relationship(archive) | _workbooks_by_content_type(archive)
    present = named.intersection(archive.namelist())
    if len(present) != 1:
        raise ValueError(f"it holds {len(present)} workbooks")
    return present.pop()


def find_sheet_part(archive: ZipFile, workbook_part: str, title: str) -> str:
    """Return the name of the part that holds the sheet with this title."""
    sheets = _elements(archive, workbook_part, "{*}sheets/{*}sheet")
    identifiers = [sheet.get(_RELATIONSHIP_ID) for sheet in sheets if sheet.get("name") == title]
    if len(identifiers) != 1:
        raise ValueError(f"{len(identifiers)} sheets are named {title!r}")

    folder, file_name = posixpath.split(workbook_part)
    relationships = _elements(archive, posixpath.join(folder, "_rels", f"{file_name}.rels"), "{*}Relationship")
    links = [link for link in relationships if link.get("Id") == identifiers[0]]
    if len(links) != 1:
        raise ValueError(f"the sheet {title!r} is linked to {len(links)} parts")
    return _part_name(links[0].attrib["Target"], folder)


def needs_recalculation(archive: ZipFile, workbook_part: str) -> bool:
    """Tell whether the writer asked for every formula to be computed again when the workbook is opened.

    If so, the results that the file stores for its formulas may be out of date.
    """
    settings = _elements(archive, workbook_part, "{*}calcPr")
    return any(setting.get("fullCalcOnLoad") in ("1", "true") for setting in settings)


def _workbooks_by_relationship(archive: ZipFile) -> set[str]:
    """Find the parts that the archive's relationships name as its main document. A careless writer may name none."""
    if _PACKAGE_RELATIONSHIPS not in archive.namelist():
        return set()
    parts = set()
    for link in _elements(archive, _PACKAGE_RELATIONSHIPS, "{*}Relationship"):
        if link.get("Type", "").endswith("/officeDocument"):
            parts.add(_part_name(link.attrib["Target"], folder=""))
    return parts


def _workbooks_by_content_type(archive: ZipFile) -> set[str]:
    """Find the parts that are declared to be workbooks, or the usual one if none is declared by name."""
    parts = set()
    for declaration in _elements(archive, _CONTENT_TYPES, "{*}Override"):
        if declaration.get("ContentType") in _WORKBOOK_TYPES:
            parts.add(_part_name(declaration.attrib["PartName"], folder=""))
    return parts or {_USUAL_WORKBOOK_PART}


def _part_name(target: str, folder: str) -> str:
    """Give the name in the archive of a link's target, which is absolute or relative to the folder.

    >>> _part_name("/xl/worksheets/a.xml", "xl"), _part_name("../data/a.xml", "xl")
    ('xl/worksheets/a.xml', 'data/a.xml')
    """
    if target.startswith("/"):
        return target.removeprefix("/")
    return posixpath.normpath(posixpath.join(folder, target))


def _elements(archive: ZipFile, part: str, path: str) -> list[ElementTree.Element]:
    """Parse a part, and return the elements at this path below its root."""
    return ElementTree.fromstring(archive.read(part)).findall(path)
