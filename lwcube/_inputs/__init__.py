"""From paths to granules, and from granules to the fields that an algorithm needs."""
