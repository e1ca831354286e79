"""The fast back end for the classic VRPTW: one depot, identical vehicles, and no other rules."""
