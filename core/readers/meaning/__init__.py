"""Makes curves of a table: its columns, units, polarity and temperature."""
