"""Searching on several machines, as islands on a Dask cluster.

Only `connection.py` imports Dask, and only when a cluster is used.
"""
