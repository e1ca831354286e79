"""VROOM's JSON: its problems, and its plans."""
