"""What a user states: the stops, the fleet, and the rules of both."""
