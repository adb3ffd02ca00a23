"""The production line as a Petri net. Knows nothing of clocks, prices or solvers."""
