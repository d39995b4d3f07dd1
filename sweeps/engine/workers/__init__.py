"""The workers' processes: starting them, feeding them blocks and keeping them alive."""
