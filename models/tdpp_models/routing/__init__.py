"""Delivery tours and their frequencies."""
