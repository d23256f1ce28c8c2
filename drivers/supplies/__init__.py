"""Current supplies for a Peltier element."""
