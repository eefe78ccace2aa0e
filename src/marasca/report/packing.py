"""Packing long arrays for a page: compressed, and written in base64. `markup/scripts/packed.js` reads them."""

import json
import zlib
from base64 import b64encode

import numpy as np
from numpy.typing import ArrayLike

# On zlib's scale from 1 to 9. A low effort keeps a page quick to write.
_COMPRESSION_EFFORT = 3


def packed_json(value: object) -> str:
    """Pack anything that JSON can hold."""
    return _packed(json.dumps(value, separators=(",", ":"), allow_nan=False).encode())


def packed_floats(values: ArrayLike) -> str:
    """Pack numbers as little-endian doubles."""
    return _packed_planes(np.ascontiguousarray(values, "<f8"))


def packed_integers(values: ArrayLike) -> str:
    """Pack integers as the steps from each to the next, which are small because the values mostly ascend."""
    steps = np.diff(np.asarray(values, np.int64), prepend=0)
    return _packed_planes(steps.astype("<i4"))


def _packed_planes(values: np.ndarray) -> str:
    """Pack every number's first byte, then every second byte and so on, which compresses far better."""
    numbers_by_bytes = values.view(np.uint8).reshape(-1, values.itemsize)
    return _packed(numbers_by_bytes.T.tobytes())


def _packed(content: bytes) -> str:
    """Compress bytes, and write them in base64."""
    return b64encode(zlib.compress(content, _COMPRESSION_EFFORT)).decode("ascii")
