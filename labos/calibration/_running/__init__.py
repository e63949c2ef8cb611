"""Playing steps, and the run folders that record them. Start at `_jobs`."""
