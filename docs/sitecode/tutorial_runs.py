"""Follow a tutorial as a reader would, in an empty folder, and collect its output and figures.

| on the page | what is done |
|---|---|
| a `console` block | each `$ command` is run, and the lines below it are its output |
| a `pycon` block | likewise for each `>>> statement` |
| a `python` block | it is run, and shares its names with the `pycon` blocks |
| `<!-- save as FILE -->` above a block | the block is written to that file |
| `<!-- content of FILE -->` above a block | the block shows that file |
| `<!-- made as FILE -->` above an image | the image is taken from that file |

Other blocks, such as `sh` and a bare `yaml`, are not run. The figures that Python blocks leave open are saved as
`figure-1.png`, `figure-2.png` and so on. The files beside the page are in the folder, as if they had been downloaded.
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib import pyplot

from sitecode import PageError
from sitecode.shown_output import brought_up_to_date

_BLOCK_OR_IMAGE = re.compile(
    r"""
    ^(?:<!--\ (?P<action>save\ as|content\ of|made\ as)\ (?P<file>\S+)\ -->\n)?
    (?: ```(?P<language>\w*)\n (?P<body>(?:.*\n)*?) ```$
      | !\[.*\]\((?P<image>.*)\)$ )
    """,
    re.MULTILINE | re.VERBOSE,
)
_COMMAND = re.compile(r"^(?P<typed>\$ (?:.*\\\n)*.*\n)(?P<shown>(?:(?!\$ ).*\n)*)", re.MULTILINE)
_STATEMENT = re.compile(r"^(?P<typed>>>> .*\n(?:\.\.\. .*\n)*)(?P<shown>(?:(?!>>> ).*\n)*)", re.MULTILINE)
_FIGURE_DPI = 150


class TutorialRun:
    """One pass through a tutorial. It works in the folder `scratch`, and puts the page's images in `figures`."""

    def __init__(self, page: Path, *, scratch: Path, figures: Path) -> None:
        self._page = page
        self._figures = figures
        self._folder = scratch  # A `cd` on the page changes it.
        self._python_names: dict[str, Any] = {}
        self._saved_figures = 0

    def run(self) -> str:
        """Take the page's steps in order, and give its text with the output that they gave."""
        shutil.copytree(self._page.parent, self._folder, ignore=shutil.ignore_patterns("*.md"), dirs_exist_ok=True)
        return _BLOCK_OR_IMAGE.sub(self._take_step, self._page.read_text("utf-8"))

    def _take_step(self, step: re.Match[str]) -> str:
        """Act on one block or image, and give the text that should stand in its place."""
        if step["image"] is not None:
            if step["action"] == "made as":
                shutil.copy(self._made_file(step["file"]), self._figures / Path(step["image"]).name)
            return step[0]

        body = step["body"]
        if step["action"] == "save as":
            (self._folder / step["file"]).write_text(body, "utf-8")
        elif step["action"] == "content of":
            body = brought_up_to_date(body, self._made_file(step["file"]).read_text("utf-8"))
        elif step["language"] == "console":
            body = _with_output(body, _COMMAND, self._run_command)
        elif step["language"] == "pycon":
            body = _with_output(body, _STATEMENT, self._run_statement)
        elif step["language"] == "python":
            self._run_python(body, mode="exec")
        opening = step.string[step.start() : step.start("body")]
        return f"{opening}{body}```"

    def _made_file(self, name: str) -> Path:
        """Give the path of a file that the steps so far should have made."""
        if not (self._folder / name).is_file():
            raise PageError(f"{self._page.name} shows {name}, but its steps make no such file.")
        return self._folder / name

    def _run_command(self, typed: str) -> str:
        """Run a command in the shell, with this Python's programs first. Give all that it printed."""
        command = typed.removeprefix("$ ").strip()
        if command.startswith("cd "):
            self._folder /= command.removeprefix("cd ")
            return ""
        programs = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        finished = subprocess.run(
            command,
            shell=True,
            cwd=self._folder,
            env=os.environ | {"PATH": programs, "PYTHONUTF8": "1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        if finished.returncode != 0:
            raise PageError(f"{self._page.name}: `{command}` failed:\n{finished.stdout}")
        return finished.stdout

    def _run_statement(self, typed: str) -> str:
        """Run a statement as Python's prompt does, which prints the value of an expression."""
        source = "".join(line[len(">>> ") :] for line in typed.splitlines(keepends=True))
        return self._run_python(source, mode="single")

    def _run_python(self, source: str, *, mode: str) -> str:
        """Run Python code, save the figures that it opened, and give what it printed. A warning is an error."""
        printed = io.StringIO()
        with contextlib.chdir(self._folder), contextlib.redirect_stdout(printed):
            with warnings.catch_warnings(action="error", category=UserWarning):
                exec(compile(source, self._page.name, mode), self._python_names)
            for number in pyplot.get_fignums():
                self._saved_figures += 1
                pyplot.figure(number).savefig(f"figure-{self._saved_figures}.png", dpi=_FIGURE_DPI)
            pyplot.close("all")
        return printed.getvalue()


def _with_output(block: str, entry_pattern: re.Pattern[str], run: Callable[[str], str]) -> str:
    """Run each entry of a block, and give the block with the output that they gave."""
    return entry_pattern.sub(
        lambda entry: entry["typed"] + brought_up_to_date(entry["shown"], run(entry["typed"])), block
    )
