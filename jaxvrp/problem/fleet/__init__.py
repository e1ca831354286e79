"""Real fleets: all that an instance may state beyond the plain problem, and its rules."""
