"""Which runs are wanted: the points, the runs that a store lacks, and the next points of a search."""
