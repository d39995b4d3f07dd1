"""What either solver takes and returns: policies, rules, and their outcomes."""
