"""Carries tables between Parquet and Python with no value changed."""
