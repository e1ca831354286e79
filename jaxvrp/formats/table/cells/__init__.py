"""The first stage, which finds the tables in files and reads a cell as a number or a time."""
