"""The searches, a file or a folder each. To add one, give it a `Method` and list that here."""

from tndp_abm.design.searches.guided import GUIDED
from tndp_abm.design.searches.hooke_jeeves import HOOKE_JEEVES
from tndp_abm.design.searches.robust.search import ROBUST

METHODS = {method.name: method for method in (HOOKE_JEEVES, ROBUST, GUIDED)}
