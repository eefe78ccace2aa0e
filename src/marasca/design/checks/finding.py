"""What a check has to say."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Finding:
    """The message says what was measured, and what mends it.

    Attributes:
        flagged: The samples concerned, each with a short reason.
        warns: Otherwise it is a note: the bounds hold, but could be better.
    """

    message: str
    flagged: dict[str, str] = field(default_factory=dict)
    warns: bool = True
