"""Calls a stage's function."""
