"""Plants, DCs and retailers: location, transshipment, stock and tours in one model."""
