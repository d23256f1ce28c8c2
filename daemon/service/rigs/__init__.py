"""The rigs, each with a thread that takes its jobs one after another."""
