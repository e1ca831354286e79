"""The fast path of the search, for an instance whose every attribute has its default."""
