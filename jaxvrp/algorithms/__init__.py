"""The algorithms: one file each, with its source, parameters, state, `init` and `step`."""
