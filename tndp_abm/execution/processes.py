"""What every worker process does first."""

import os
import signal
import threading
import time


def serve_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name != "nt":  # there, a launcher may stand between the two
        threading.Thread(target=watch, daemon=True).start()
