"""The one place where a result becomes words, for the terminal, notebooks, the report and the live page alike."""

from tndp_abm.results.words.answer import comparison_headline, heading, headline, passengers, tiles
from tndp_abm.results.words.cautions import trust
from tndp_abm.results.words.lifelike import experience_table, is_lifelike
from tndp_abm.results.words.numbers import FIGURES
from tndp_abm.results.words.sentences import findings
from tndp_abm.results.words.tables import extra_tables, figures_table, lines_table
from tndp_abm.results.words.unlike import comparison_cautions

__all__ = [
    "FIGURES",
    "comparison_cautions",
    "comparison_headline",
    "experience_table",
    "extra_tables",
    "figures_table",
    "findings",
    "heading",
    "headline",
    "is_lifelike",
    "lines_table",
    "passengers",
    "tiles",
    "trust",
]
