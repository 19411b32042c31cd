"""One way to run many things, and to keep those that are done.

    launch.workers_for   in this process, on local processes or on a Dask cluster
    threads              compiled loops side by side, in this process
    journal              a line for each finished run
    reuse                whether saved runs still hold
    locks                one writer for a file or folder
    cores, memory        what this process may use
    interrupts           Ctrl-C

Nothing here knows what the work is.
"""
