"""Runs and traces for other tools."""
