"""A cube beside CERES or another cube."""
