"""What every other package shares: errors, units, limits, array types and safe file writing."""
