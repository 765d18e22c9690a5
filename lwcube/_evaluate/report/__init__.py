"""The HTML page and the JSON that an evaluation writes."""
