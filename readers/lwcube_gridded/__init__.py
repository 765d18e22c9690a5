"""Built-in lwcube plugin."""
