"""All that is made from a result."""
