"""How many cores this process may use. In a container or a batch job they are fewer than the machine's."""


def usable_cores() -> int:
    import loky

    return int(loky.cpu_count())
