"""Indicators, experiments and profiling."""
