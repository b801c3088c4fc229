"""The run file: everything about one run, in HDF5."""
