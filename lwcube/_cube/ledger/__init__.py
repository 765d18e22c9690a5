"""What is finished and from which inputs, and who may write."""
