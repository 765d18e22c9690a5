"""Radiative transfer for training models. A build needs none of it."""
