"""The second stage, which gives each column a role: the user's choice, or else a guess.

`drafting` runs the steps in order. Each step enters what it finds into a table's `Guess`.
"""
