"""Read problems and plans in the JSON format of the VROOM solver."""
