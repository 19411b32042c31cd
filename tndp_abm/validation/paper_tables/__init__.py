"""Figures from T.-Y. Ma, "A hybrid cross entropy algorithm for solving dynamic transit network design problem".

`table2`, `table3` and `table4` are the paper's. In `path_times`, `paper_s` is derived from its Table 3, and
`rebuilt_s` is the time on the rebuilt network that ships as `sioux-falls`.
"""

from pathlib import Path
from typing import Literal

import pandas as pd


def paper_table(name: Literal["table2", "table3", "table4", "path_times"]) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"), dtype={"origin": str, "destination": str})
