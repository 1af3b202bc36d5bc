"""Behind `runtumble compare`."""
