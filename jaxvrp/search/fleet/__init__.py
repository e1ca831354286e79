"""The back end for any instance that is not plain. All of it runs on the host.

Tours number the customers from 1, however many depots there are, and do not say who drives a route:
each route gets the kind of vehicle that makes the whole plan cheapest.
"""
