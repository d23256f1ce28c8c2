"""One module for each file format that thermiv reads."""
