"""What every folder shares: checks of arguments, Gaussian vectors and the limit on threads."""

from typing import Any

from numpy.typing import NDArray

#: Any numpy array. Docstrings give the shape and say whether it is complex.
Array = NDArray[Any]
