"""The search algorithms: `ladder`, which is the default, and five published baselines.

`base.py` has the contract that they all follow. Each baseline is one file, which names its paper
and then gives its parameters, its state, `init` and `step`.
"""
