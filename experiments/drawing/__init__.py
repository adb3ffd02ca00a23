"""Pictures of a net. `scene` decides what is drawn where; `svg` and `png` only paint it."""
