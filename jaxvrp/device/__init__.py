"""Batched JAX kernels, which score, improve and select whole populations in float32.

The modules here share these conventions:

- `n` is the number of customers. Stop 0 is the depot.
- A giant tour, such as `0 5 3 0 8 1 4 0 0 0`, holds all routes of a plan. Zero is the depot, the
  separator between routes and the padding. The tour's `width` is its number of positions.
- Kernels take `tours` as [individuals, width] and work on their transpose, called `stops`. The
  innermost loop then runs over individuals, and vectorises.
- Some kernels have two forms that compute the same thing. The GPU form does more arithmetic, but in
  a few parallel passes. The CPU form loops over positions. `uses_gpu_forms` chooses between them.
"""
