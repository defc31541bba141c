"""Whether each product goes straight to a retailer, or shares trucks from a DC."""
