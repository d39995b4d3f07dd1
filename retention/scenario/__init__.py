"""What a scenario is: its parameters and their spellings, curves, links and limits."""
