"""The daemon at work: its home, its queues, its runs and its schedules."""
