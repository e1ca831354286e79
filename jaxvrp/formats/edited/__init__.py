"""Read back a plan that jaxvrp exported as a workbook or a CSV, and that a dispatcher has edited.

The export has a timetable with one line for each visit. A workbook also has a sheet for each
driver. Both formats carry a record, which is an exact copy of the exported plan. Comparing the
visible cells with the record shows what was edited.

`sheets.read_sheet_plan` is the entry point. `json_plan.read_json_plan` does the same for a plan in
JSON, which a program may have edited.
"""
