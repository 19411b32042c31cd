"""What people look at: plots, the report and the live page."""
