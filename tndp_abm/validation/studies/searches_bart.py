"""The guided search against Hooke-Jeeves on BART's feed."""

from pathlib import Path

import pandas as pd

from tndp_abm.core.progress import OnProgress
from tndp_abm.validation.studies._on_feeds import against_hooke_jeeves


def run(*, bart: Path | None, quick: bool, on_progress: OnProgress) -> dict[str, pd.DataFrame]:
    return against_hooke_jeeves("bart", quick, on_progress)
