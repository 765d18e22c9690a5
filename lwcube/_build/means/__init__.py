"""Stage 2: from pieces to means."""
