"""One rule for many scenarios: finding it, where it loses, and what knowing more would be worth."""
