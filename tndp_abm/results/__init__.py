"""The result of a job: its figures, its tables, its folder and its words."""
