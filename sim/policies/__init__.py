"""Policies: what decides, each hour, which equipment runs and what the battery does."""
