"""Solvers that take the Pyomo instance, and so follow any formulation."""
