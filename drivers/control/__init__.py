"""The control loop, its PID and its guards."""
