"""From files to validated tables and settings, for every model."""
