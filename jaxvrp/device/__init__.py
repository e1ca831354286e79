"""Batched kernels in JAX and float32.

Kernels take tours as [individuals, width] and work on their transpose, `stops`, so that the
innermost loop runs over individuals and vectorises.
"""
