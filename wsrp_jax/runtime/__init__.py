"""The process: threads, forks, devices, XLA's flags and the compile cache.

This file imports nothing, since some of those settings must be made before JAX loads.
"""
