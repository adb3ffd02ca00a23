"""The rules of the plant, with no clock in them. The floor drives them, and policies ask them."""
