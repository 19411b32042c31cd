"""One way to run many things, and to keep those that are done.

    launch      workers in this process, on local processes or on a Dask cluster
    threads     compiled loops side by side, in this process
    store       the saved runs of a search or a sweep: a `journal`, tied to its `inputs`
    resuming    where the command keeps a search's store
    locks       one writer for a file or folder
    interrupts  Ctrl-C

Nothing here knows what the work is.
"""
