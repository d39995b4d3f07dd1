"""The fast method: the Bellman equation, and the backward passes that solve it."""
