"""What every other package shares: errors, units, limits, arrays, files, and the tools of compiled code."""
