"""The built-in models, one package a problem."""
