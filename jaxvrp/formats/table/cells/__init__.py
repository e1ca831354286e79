"""From files to tables of cells, and from a cell to a number or a time."""
