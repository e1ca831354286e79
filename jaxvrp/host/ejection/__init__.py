"""Guided ejection search (Nagata and Bräysy 2009): fitting customers into too few routes."""
