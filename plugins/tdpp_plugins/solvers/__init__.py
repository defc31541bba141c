"""Solvers: `mip` for any formulation, and one package for each model's own."""
