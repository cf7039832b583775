"""Documents in and out: reading JSON, finding faults in it, and the records that answer it."""
