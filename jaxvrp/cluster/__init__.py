"""Searching on several machines, as islands on a Dask cluster.

An island is an ordinary run of the algorithm, which now and then exchanges plans with the others.
Only `connection.py` imports Dask, and only when a cluster is used.
"""
