"""The back end for the rich VRP, which is any instance with fleet rules. It runs on the host.

Tours number the customers from 1, however many depots there are. They do not say which vehicle
drives a route: each route gets the vehicle type that makes the whole plan cheapest.
"""
