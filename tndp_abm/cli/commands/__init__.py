"""Each module here has a `COMMANDS` dictionary of names and functions, which `tndp` offers.

Import the library inside the functions, so that `tndp --help` stays quick.
"""
