"""The VRPLIB format for instances, with the extensions of PyVRP and LKH."""
