"""Our own workbook or CSV of a plan, after a dispatcher has edited it."""
