"""Hardware-in-the-loop tests: the pytest plugin, and the contract that every driver keeps.

pytest imports this wherever thermiv is installed, so it must stay empty.
"""
