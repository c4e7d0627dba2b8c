"""`lexifleet dashboard`: pages that are made on the server, from the parts of the report."""
