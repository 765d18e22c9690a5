"""Stage 1: from granules to pieces."""
