"""Running batches: the scheduler, and the workers that it feeds, in this process or on Ray."""
