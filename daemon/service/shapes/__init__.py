"""What the API takes and gives. Fields may be added; none may go or change its meaning."""
