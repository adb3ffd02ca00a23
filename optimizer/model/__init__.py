"""The paper's two-stage robust model, stated in Pyomo."""
