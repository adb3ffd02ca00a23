"""Cases, series, the sampled world, the shop floor, policies and the closed loop."""
