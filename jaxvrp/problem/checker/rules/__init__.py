"""The rules of a route. Each is one subclass of `base.Rule`, and is listed in `registry.RULES`."""
