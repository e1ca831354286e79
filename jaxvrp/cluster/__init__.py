"""More than one machine, on Dask. Only `connection` imports it, and only when it is needed."""
