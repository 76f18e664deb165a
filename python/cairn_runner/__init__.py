"""Looks at Python stages for Cairn, and runs them. Users never import it."""
