"""What is known without a search: bounds, stops that cannot be served, and tiny fronts."""
