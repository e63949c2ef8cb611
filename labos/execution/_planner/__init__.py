"""From a job to uploads, and from their results back to readings. Start at `_course`."""
