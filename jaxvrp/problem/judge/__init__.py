"""Whether a plan keeps the rules, what it costs, and its timetable. All of it is float64."""
