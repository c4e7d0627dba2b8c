"""The only truth of a fleet: batches, results and leased work, in SQLite or PostgreSQL. Private to lexifleet."""
