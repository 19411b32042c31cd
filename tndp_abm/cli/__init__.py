"""The `tndp` command: arguments in, one call, text out."""
