"""The guided search against Hooke-Jeeves on SamTrans's 20 busiest routes."""

from pathlib import Path

import pandas as pd

from tndp_abm.core.progress import OnProgress
from tndp_abm.validation.studies._on_feeds import against_hooke_jeeves


def run(*, bart: Path | None, quick: bool, on_progress: OnProgress) -> dict[str, pd.DataFrame]:
    return against_hooke_jeeves("samtrans-20", quick, on_progress)
