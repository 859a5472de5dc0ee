"""Write the v73_*.mat samples with hdf5storage, a writer that shares no code with our reader.

Run it in this folder, with hdf5storage installed. The samples were written with version 0.2.2.
"""

import sys

import hdf5storage
import numpy as np
from scipy.io import loadmat

sys.path.insert(0, "..")
from file_samples import arrays, as_matlab, in_cells, users_last

plain = arrays(J=3, M0=4, N=3, R=5)
saved = loadmat("version1_design.mat")
samples = {
    "plain": plain | {"notes": "extra", "settings": {"seed": 1.0}},
    "last_single": {
        name.upper(): array.astype(np.complex64)
        for name, array in as_matlab(users_last(arrays(K=1, J=3, N=1))).items()
    },
    "struct_of_cells": {"H": in_cells(plain) | {"notes": "extra"}},
    "no_uplink": in_cells(arrays(K=0)) | {"cross": np.zeros((0, 0))},
    "no_downlink": arrays(J=0, N=3),
    "struct_array": {"H": np.ones(2, [(name, float) for name in plain])},
    "design": {
        name: "".join(value) if value.dtype.kind == "U" else value
        for name, value in saved.items()
        if not name.startswith("_")
    },
}
for name, variables in samples.items():
    hdf5storage.savemat(
        f"v73_{name}.mat", variables, store_python_metadata=False, truncate_existing=True
    )
