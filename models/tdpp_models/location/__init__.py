"""Where to open warehouses, with inventory and risk pooling."""
