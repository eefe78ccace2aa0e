"""Where each release's stored files are. Both releases called themselves 0.1.0, so they go by their saved format.

Every stored answer was made by running the release itself. Never make one again with a later release.
"""

from pathlib import Path

FORMAT_1 = Path(__file__).parent / "stored"  # commit 3c43a38
FORMAT_2 = FORMAT_1 / "format2"  # commit 41a83e7

RELEASES = {"format1": FORMAT_1, "format2": FORMAT_2}
