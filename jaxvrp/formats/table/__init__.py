"""The reader of a planner's tables: CSV files, workbooks and DataFrames.

Tables are read in three stages, which `stages.parse` runs in turn:

1. `cells` finds the tables in their files.
2. `mapping` gives each column a role, such as demand or due time. It follows what the user says,
   and guesses the rest.
3. `model` builds a `Draft`, which holds the fields of an instance, from the cells and the mapping.

All stages look words up in `vocabulary`. `roles` finds the roles that a column's heading may name.
"""
