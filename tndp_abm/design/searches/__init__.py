"""The searches, a file or a folder each."""
