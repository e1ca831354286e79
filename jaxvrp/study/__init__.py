"""Many runs at once: comparative studies, sets of instances, and profiles of population sizes."""
