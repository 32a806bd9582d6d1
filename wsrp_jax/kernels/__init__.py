"""Helpers for traced code: indexing, random draws, padding and type promotion."""
