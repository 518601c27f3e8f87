"""Names for the types of arrays that the readers pass around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
