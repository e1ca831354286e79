"""The last stage of reading tables, after `cells` has read them and `mapping` has found the roles.

A role, such as "demand" or "due", is what a column means. This stage builds the draft, which holds
the keywords of `Instance`. `assembly` runs the steps in order. They find a column by its role, in a
`RoleTable`, and never guess a role from a heading.
"""
