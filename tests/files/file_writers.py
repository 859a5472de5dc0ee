"""Files in memory."""

import io

import numpy as np
from scipy.io import savemat


def mat(variables, **options):
    file = io.BytesIO()
    savemat(file, variables, **options)
    return file.getvalue()


def npz(variables):
    file = io.BytesIO()
    np.savez(file, **variables)
    return file.getvalue()


def structs(records):
    """A 1 × n MATLAB struct array, from dicts with the same keys."""
    made = np.empty((1, len(records)), [(name, object) for name in records[0]])
    for index, record in enumerate(records):
        made[0, index] = tuple(record.values())
    return made
