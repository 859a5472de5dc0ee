"""NumPy, MATLAB, Octave and HDF5 files as named arrays, within limits."""
