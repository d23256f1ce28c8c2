"""The bench: simulated instruments on loopback sockets, all acting on one physical model.

It follows the instruments' manuals and shares no code with the drivers or with `thermiv.model`,
so that it can catch their mistakes.
"""
