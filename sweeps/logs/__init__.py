"""From a performance log to a scenario, and to advice about each current worker."""
