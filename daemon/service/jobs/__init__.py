"""The queue: what is in it, in which order, and what becomes of a job when its process ends."""
