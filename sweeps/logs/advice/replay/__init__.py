"""What a rule would have done to the real careers in a log."""
