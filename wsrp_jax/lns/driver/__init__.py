"""Running the search from the host: threads, the clock and the incumbent."""
