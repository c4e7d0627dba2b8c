"""The fleet: Celery workers that solve leased work and share what they find through Redis. Private to lexifleet."""
