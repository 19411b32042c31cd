"""The studies of `tndp study`: the longer experiments whose tables stand in the docs.

Each public module here is one. Its docstring's first line describes it, and it has a function
`run(*, bart: Path | None, quick: bool, on_progress: OnProgress) -> dict[str, pandas.DataFrame]` of titled tables.
"""
