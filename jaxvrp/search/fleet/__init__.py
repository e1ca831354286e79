"""The back end for the rich VRP, which is any instance with fleet rules. It runs on the CPU.

A back end gives the search the costs of routes and the scores of plans. Plans are giant tours,
which number the customers from 1, however many depots there are. A tour does not say which vehicle
drives a route: each route gets the vehicle type that makes the whole plan cheapest.
"""
