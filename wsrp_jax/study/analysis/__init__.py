"""Ranking a study's configurations, testing the differences, and racing."""
