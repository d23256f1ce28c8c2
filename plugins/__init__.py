"""The built-in extraction methods. They arrive through entry points, as any others do."""
