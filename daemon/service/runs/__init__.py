"""The runs of a home: their index, and what can be asked of them."""
