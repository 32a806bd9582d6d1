"""Running a study's batches, on this machine or on a cluster."""
