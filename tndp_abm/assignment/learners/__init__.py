"""The learners, a file or a folder each."""
