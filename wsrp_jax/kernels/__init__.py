"""What every JAX method builds on: indexing, random draws, padding, devices and XLA's settings.

This file imports nothing, since some of those settings must be made before JAX loads.
"""
