"""What every run shares: the engine, the budget, the archive and the result."""
