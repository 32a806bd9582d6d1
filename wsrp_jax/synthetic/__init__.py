"""Generators of synthetic days and weeks."""
