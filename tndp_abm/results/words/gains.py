"""Who gains and who loses, in words and in a table. Only what chance does not explain is shown."""

import pandas as pd

from tndp_abm.results.names import place_names
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.words.numbers import whole
from tndp_abm.results.words.ranking import largest, ranked

_MOST_PLACES = 5  # on each side
_SLIGHT = 0.05  # of the largest gain or loss in all
_ENOUGH_SEEDS = 8
_NOTICED_MINUTES = 0.5  # a smaller gain or loss a trip counts as none


def gains_in_minutes(proposal: Proposal) -> pd.DataFrame:
    """The gains by origin, ranked, with each one's `name` and the `minutes` of travel that a trip gains."""
    if proposal.gains.empty:
        return proposal.gains
    gains = ranked(proposal.gains)
    return gains.assign(
        name=gains["origin"].map(place_names(proposal.base)),
        minutes=gains["clear_gain"] / gains["passengers"] * 60 / proposal.base.settings.costs.travel_per_hour,
        no_longer_carried=gains.get("no_longer_carried", 0.0),
    )


def who_gains(proposal: Proposal) -> str:
    gains = gains_in_minutes(proposal)
    if len(gains) < 2:
        return ""
    if not (gains["gain"].any() or gains["clear_gain"].any()):
        return "" if proposal.is_search else "Nobody gains or loses."
    chance = "Changes that may be chance are left out."
    seeds = proposal.difference.seeds
    if seeds < _ENOUGH_SEEDS:
        chance += f" With only {f'{seeds} seeds' if seeds > 1 else 'one seed'}, real ones may be among them."
    share = gains["passengers"] / gains["passengers"].sum()
    sides = [
        (_of_passengers(share[gains["minutes"] >= _NOTICED_MINUTES].sum()), "gains"),
        (_of_passengers(share[gains["minutes"] <= -_NOTICED_MINUTES].sum()), "loses"),
    ]
    if not (gains["minutes"].abs() >= _NOTICED_MINUTES).any():
        return f"At no place does the average trip gain or lose as much as half a minute. {chance}"
    (first, verb), (second, other_verb) = sides if gains["clear_gain"].sum() > 0 else sides[::-1]
    return (
        f"{first.capitalize()} start at places where the average trip {verb} half a minute or more, "
        f"and {second} where it {other_verb} as much. {chance}"
    )


def _of_passengers(share: float) -> str:
    if not share:
        return "no passengers"
    return f"{share:.0%} of passengers" if share >= 0.005 else "under 1% of passengers"


def places_table(proposal: Proposal) -> pd.DataFrame:
    """The origins whose passengers gain most in all, and those that lose most."""
    gains = gains_in_minutes(proposal)
    if len(gains) < 2:
        return pd.DataFrame()
    size = gains["minutes"].abs()
    is_large = (size >= 0.05) & (gains["clear_gain"].abs() >= _SLIGHT * gains["clear_gain"].abs().max())
    shown = largest(gains[is_large | (size >= _NOTICED_MINUTES) | (gains["no_longer_carried"] > 0)], _MOST_PLACES)
    return pd.DataFrame(
        {
            "From": shown["name"].tolist(),
            "Passengers": [*map(whole, shown["passengers"])],
            "A trip": [*map(effect_on_place, shown["minutes"], shown["no_longer_carried"])],
            "Minutes in all": [f"{minutes:+z,.0f}" for minutes in shown["minutes"] * shown["passengers"]],
        }
    )


def effect_on_place(minutes: float, lost: float) -> str:
    if lost:
        return f"{whole(max(1, lost))} can no longer travel"
    return f"{'gains' if minutes > 0 else 'loses'} {abs(minutes):,.1f} min" if minutes else "no clear change"
