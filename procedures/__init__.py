"""PyMeasure procedures, and the campaign files that describe them."""
