"""A cube beside ground stations."""
