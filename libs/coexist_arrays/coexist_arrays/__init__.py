"""Files of NumPy, MATLAB, Octave and HDF5 as named arrays, within limits.

:func:`read_arrays` gives all that a file holds. To read only some arrays, wherever they lie, pass
what :func:`open_file` gives to :class:`Selection`. :mod:`.axes` then tells which axis is which.
"""

from .finding.contents import Contents, Wording
from .finding.names import Name
from .finding.selection import Selection
from .opening import Source, open_file
from .plain_arrays import read_arrays
from .variables import MAX_ENTRIES_TOGETHER
from .writing import write_arrays

__all__ = [
    "MAX_ENTRIES_TOGETHER",
    "Contents",
    "Name",
    "Selection",
    "Source",
    "Wording",
    "open_file",
    "read_arrays",
    "write_arrays",
]
