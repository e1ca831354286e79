"""The role of each column: what the user says, and a guess for the rest."""
