"""What the location, routing, network and consolidation models share."""
