"""The second stage of reading a table, which gives each column a role, such as "demand" or "due".

A role is the user's choice, or else a guess. The module `drafting` runs the steps of guessing in
order, and each step enters what it finds into the table's `Guess`.
"""
