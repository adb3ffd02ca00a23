"""Petriwatt's public API."""
