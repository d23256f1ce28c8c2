"""Each instrument as its manual describes it, down to the bytes."""
