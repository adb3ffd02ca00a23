"""A case laid out on the hours of one run: shifts, orders, prices, and what is known when."""
