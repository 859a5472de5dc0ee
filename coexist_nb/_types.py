"""Array aliases for annotations."""

from typing import Any

from numpy.typing import NDArray

#: Any numpy array. Docstrings give the shape and say whether it is complex.
Array = NDArray[Any]
