"""The parts that every search shares: the engine, the budget, the archive and the result."""
