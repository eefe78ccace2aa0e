"""Writing a draft as YAML, with each reason as a comment. Nothing is decided here.

A *setting* is a key with its value and reason. One that is not *active* is written as a comment itself. Names and
levels are the user's text, and may hold anything.
"""

import re
import textwrap
from collections.abc import Iterator
from dataclasses import replace

import yaml

from marasca.options import DEFAULTS
from marasca.study.draft.decisions import Draft, DraftContrast, Setting, Value

_WIDTH = 120
_INDENT = "  "

_OPENING = (
    "Drafted by `marasca draft` from the design and the kind of values, and from no test's result. Change what does "
    "not fit your study before you look at results. Paths are relative to the working directory."
)
_ALPHA = Setting(
    "alpha",
    DEFAULTS.alpha,
    "A bound says that at least so many genes of a list are truly differential. Alpha is the chance that any bound of "
    "a contrast is too high.",
)
_OUTPUT = Setting("output", "results")

# Text that needs no quotes, unless YAML takes it for something else, as it does "yes" and "1e3".
_PLAIN_WORDS = re.compile(r"(?:[^\W\d]|\.{0,2}/)[\w+./-]*")
_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,14}")


def write_draft(draft: Draft) -> str:
    """Give the text of a draft. The analysis settings that all its contrasts share stand once, above them."""
    lines = _comment(_OPENING, depth=0)
    for caution in draft.cautions:
        lines += ["#", *_comment(f"CAUTION: {caution}", depth=0)]

    lines += ["", "expression:", *_settings(draft.expression, depth=1)]
    if draft.samples is not None:
        lines += _settings([Setting("samples", str(draft.samples))], depth=0)
    if draft.gene_sets:
        lines += ["gene_sets:", *_settings(draft.gene_sets, depth=1)]
    lines += _settings([_OUTPUT], depth=0)

    shared = _shared_settings(draft.contrasts)
    lines += ["", *_settings([_ALPHA, *shared], depth=0), "", "contrasts:"]
    shared_keys = {setting.key for setting in shared}
    for number, contrast in enumerate(draft.contrasts):
        if number:
            lines.append("")
        lines += _contrast(contrast, shared_keys)
    return "\n".join(lines) + "\n"


def _shared_settings(contrasts: list[DraftContrast]) -> list[Setting]:
    """Find the analysis settings that every contrast in use has, with the same value. Their reasons are joined."""
    first, *others = [contrast.analysis for contrast in contrasts if contrast.analysis is not None]
    shared = []
    for setting in first:
        alike = [own for analysis in others for own in analysis if (own.key, own.value) == (setting.key, setting.value)]
        if len(alike) == len(others):
            reasons = dict.fromkeys(own.reason for own in (setting, *alike))
            shared.append(replace(setting, reason=" Or: ".join(reasons)))
    return shared


def _contrast(contrast: DraftContrast, shared_keys: set[str]) -> list[str]:
    """Write a contrast under its remark. One that is left out is written as a comment."""
    if contrast.analysis is None:
        lines = _comment(f"Left out. {contrast.remark}", depth=1)
        lines.append(f"{_INDENT}# {_key(contrast.name)}:")
        for setting in contrast.design:
            lines.append(f"{_INDENT}# {_INDENT}{_key(setting.key)}: {_value(setting.value)}")
        return lines

    own = [setting for setting in contrast.analysis if setting.key not in shared_keys]
    heading = [*_comment(contrast.remark, depth=1), f"{_INDENT}{_key(contrast.name)}:"]
    return [*heading, *_settings([*contrast.design, *own], depth=2)]


def _settings(settings: list[Setting], depth: int) -> Iterator[str]:
    """Yield a line for each setting, with its reason behind it if that fits, and otherwise above it."""
    for setting in settings:
        mark = "" if setting.is_active else "# "
        line = f"{_INDENT * depth}{mark}{_key(setting.key)}: {_value(setting.value)}"
        with_reason = f"{line}  # {_printable(setting.reason)}"
        if not setting.reason:
            yield line
        elif setting.is_active and len(with_reason) <= _WIDTH:
            yield with_reason
        else:
            yield from _comment(setting.reason, depth)
            yield line


def _comment(text: str, depth: int) -> list[str]:
    """Write any text as the lines of a comment."""
    opening = f"{_INDENT * depth}# "
    return textwrap.wrap(
        _printable(text),
        _WIDTH,
        initial_indent=opening,
        subsequent_indent=opening,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _value(value: Value) -> str:
    """Write a value on one line, so that both marasca's reader and an ordinary one, as Snakemake's is, keep its text.

    >>> print(_value(["T", "CD4+ T", "77", "001", "yes", "a\\nb"]), _value({"0": "1.50"}), _value(True))
    [T, "CD4+ T", 77, "001", "yes", "a\\u000ab"] {"0": "1.50"} true
    """
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        entries = [f"{_key(key)}: {_value(entry)}" for key, entry in value.items()]
        return f"{{{', '.join(entries)}}}"
    if not isinstance(value, str):
        return str(value).lower()
    if _PLAIN_INTEGER.fullmatch(value):
        return value
    return _key(value)


def _key(text: str) -> str:
    """Write text so that any reader of YAML takes it for that text, and not for a number or anything else."""
    if _PLAIN_WORDS.fullmatch(text) and yaml.safe_load(text) == text:
        return text
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{_printable(escaped)}"'


def _printable(text: str) -> str:
    """Replace line breaks and other invisible characters by the escapes that YAML has for them within quotes."""
    characters = []
    for character in text:
        if character.isprintable():
            characters.append(character)
        elif ord(character) <= 0xFFFF:
            characters.append(f"\\u{ord(character):04x}")
        else:
            characters.append(f"\\U{ord(character):08x}")
    return "".join(characters)
