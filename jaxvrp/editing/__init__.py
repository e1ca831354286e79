"""Editing a plan by hand, with each edit evaluated by the checker."""
