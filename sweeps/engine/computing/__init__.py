"""Computing one block on a worker, and the tally that it sends back."""
