"""Growing a table to a shape that several days share, so that they share compiled code."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def pad(array: NDArray[Any], *shape: int, filler: float = 0) -> NDArray[Any]:
    widths = [(0, want - have) for want, have in zip(shape, array.shape, strict=True)]
    return np.pad(array, widths, constant_values=filler)
