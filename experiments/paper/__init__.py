"""Section V of Pan and Wang (arXiv 2411.06905), rerun on the reconstructed engine line."""
