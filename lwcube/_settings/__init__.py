"""A build's settings: checked once, read from recipes, and agreed with a cube's."""
