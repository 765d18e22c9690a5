"""Where tasks run, and how they are fed."""
