"""Copy the pages for Sphinx, and add what a site needs and plain Markdown does not.

Sphinx sees only one folder. So a file outside docs/ that a page links to, such as the README or the licence, becomes a
page under `repository/`, and the links follow it there. The sidebar is made from the lists in docs/index.md.
"""

import os
import re
import shutil
from pathlib import Path

_LINK_TARGET = re.compile(r"(?<=\]\()[\w./-]+(?=[)#])")  # A relative path. An address has a colon, and is no match.
_LISTED_PAGE = re.compile(r"^- \[(?P<title>[^]]+)\]\((?P<path>[\w./-]+)\.md\)", re.MULTILINE)
_NOT_IN_SIDEBAR = "---\norphan: true\n---\n"
_LANGUAGE_BY_SUFFIX = {".py": "python", ".yaml": "yaml", ".yml": "yaml", ".toml": "toml", ".json": "json"}


def copy_pages(root: Path, target: Path) -> None:
    """Copy the docs/ of the repository at `root` to `target`, with every file that its pages lead to."""
    docs = root / "docs"
    shutil.copytree(docs, target, ignore=shutil.ignore_patterns("sitecode", "conf.py", "__pycache__"))

    waiting = sorted(docs.rglob("*.md"))
    seen = set(waiting)
    while waiting:
        source = waiting.pop()
        text = source.read_text("utf-8")
        if source.suffix == ".md":
            linked = {file for file in _linked_files(source, text, root) if not file.is_relative_to(docs)}
            waiting += linked - seen
            seen |= linked
            text = _with_moved_links(source, text, root)
        else:
            text = _as_page(source.relative_to(root), text)

        if source == docs / "index.md":
            text += _sidebar(text)
        elif not source.is_relative_to(docs):
            text = _NOT_IN_SIDEBAR + text  # It only permits that. The index may still list the page.
        copy = target / _place_in_site(source, root)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(text, "utf-8")


def _place_in_site(file: Path, root: Path) -> Path:
    """Give the path of a file's copy, within the folder of the copies."""
    if file.is_relative_to(root / "docs"):
        return file.relative_to(root / "docs")
    place = "repository" / file.relative_to(root)
    if place.suffix == ".md":
        return place
    return place.with_name(f"{place.name}.md")


def _file_behind(link: str, page: Path, root: Path) -> Path | None:
    """Give the repository's file to which a link leads. None if there is none, which Sphinx will report."""
    file = Path(os.path.normpath(page.parent / link))
    if file.is_file() and file.is_relative_to(root):
        return file
    return None


def _linked_files(page: Path, text: str, root: Path) -> list[Path]:
    """List the repository's files to which a page links."""
    files = [_file_behind(link, page, root) for link in _LINK_TARGET.findall(text)]
    return [file for file in files if file is not None]


def _with_moved_links(page: Path, text: str, root: Path) -> str:
    """Make each link lead from the page's copy to the copy of its file."""
    folder = _place_in_site(page, root).parent

    def moved(link: re.Match[str]) -> str:
        file = _file_behind(link[0], page, root)
        if file is None:
            return link[0]
        return os.path.relpath(_place_in_site(file, root), folder)

    return _LINK_TARGET.sub(moved, text)


def _as_page(path: Path, content: str) -> str:
    """Make a page that shows a text file."""
    language = _LANGUAGE_BY_SUFFIX.get(path.suffix, "text")
    return f"# `{path}`\n\n````{language}\n{content.rstrip()}\n````\n"


def _sidebar(index: str) -> str:
    """Write a hidden table of contents for each section of the index, with the pages that start its list's items."""
    tables = []
    for section in index.split("\n## ")[1:]:
        heading = section.partition("\n")[0]
        entries = "".join(f"{page['title']} <{page['path']}>\n" for page in _LISTED_PAGE.finditer(section))
        if entries:
            tables.append(f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{entries}```\n")
    return "".join(tables)
