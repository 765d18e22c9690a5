"""Which granules need work."""
