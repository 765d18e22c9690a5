"""Bytes by key, and the chunks and pieces that they encode."""
