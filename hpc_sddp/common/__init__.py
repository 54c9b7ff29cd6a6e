"""What every floor shares: array types, errors, random streams, settings and compilation."""
