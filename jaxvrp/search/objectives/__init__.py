"""The back end, the archive and the exact solver for the objectives that the user chose."""
