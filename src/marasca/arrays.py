"""Names for the array types in annotations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Relabellings = NDArray[Any]  # Whole numbers for permutations and signs, and floats for the directions of rotations.
