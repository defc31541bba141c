"""Solvers that work on the planning model's space-time network, without Pyomo."""
