"""The third stage, which builds the draft of an instance from the cells and their mapping.

`assembly` runs the steps in order. They find a column by its role, in a `RoleTable`, and never
guess a role from a heading.
"""
