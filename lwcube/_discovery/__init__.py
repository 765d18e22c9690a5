"""From paths to granules, and from a granule to the fields that an algorithm needs."""
