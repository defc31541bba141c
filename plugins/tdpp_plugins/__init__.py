"""The built-in solvers, extensions and file formats."""
