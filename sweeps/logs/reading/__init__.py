"""From a log's cells to one sorted row for each worker and day."""
