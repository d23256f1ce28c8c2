"""What runs things: the runner, the plugin process and the command line."""
