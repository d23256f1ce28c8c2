"""Opening a rig for use: its file, its locks, its guardian."""
