"""One file for each rule: its part of a route's recount, and its part of a place's price.

What a rule finds is time_warp, in units of time, or overload, in customers' worth.
"""
