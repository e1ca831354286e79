"""Tables of stops, as people save them: CSV, TSV, xlsx and DataFrames."""
