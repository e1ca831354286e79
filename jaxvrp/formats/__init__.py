"""Readers of instances, matrices and plans, with one module or package for each format.

`reader.read` is the entry point for instances, and `plans.read_plans` is the one for plans.
"""
