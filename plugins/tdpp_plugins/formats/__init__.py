"""File formats other than the folder of CSV files."""
