"""A planner's tables, read in three stages.

`cells` finds the tables in their files. `mapping` gives each column a role, from what the user says
and else by guessing. `model` makes the instance from the cells and the mapping alone.
"""
