"""Estimates and tests, on plain arrays."""
