"""How our earlier reports and plots are known, so that they alone are replaced."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from tndp_abm.core.files import FileKind, PathLike, whole_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPORT_FILE = "report.html"
FRONTIER_FILE = "frontier.png"
FRONT_FILE = "front.png"
ROUTES_FILE = "routes.txt"

_REPORT_END = re.compile(rb"Written by tndp_abm \S+\s+</footer>\s+</body>\s+</html>\s*\Z")
_PLOT_MARK = b"tEXtSoftware\0tndp_abm"

REPORT = FileKind("report", lambda file: bool(_REPORT_END.search(file.read_bytes())))
PLOT = FileKind("plot", lambda file: _PLOT_MARK in file.read_bytes())


def write_plot(figure: "Figure", file: PathLike) -> Path:
    with whole_file(file, PLOT) as draft:
        figure.savefig(draft, format="png", dpi=150, metadata={"Software": "tndp_abm"})
    return Path(file)
