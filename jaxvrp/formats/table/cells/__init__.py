"""The first stage of reading tables: finding them in files, and parsing numbers and times."""
