"""Two search rules to copy. Rank them with `curbwise tournament examples/rules.py`."""

from curbwise.strategies import AT_SPACE, NONE, PARK, View, best_garage, cruise, head_for, rule


@rule(compiled=True)
def read_the_street(view: View, full_spaces: float = 15.0, walk_m: float = 150.0) -> int:
    """Take a curb space near the door, but make for a garage after a run of taken ones."""
    if view.moment == AT_SPACE and view.space.walk_m <= walk_m:
        return PARK
    best = best_garage(view)
    hopeless = view.passed >= full_spaces and view.passed_free == 0
    if best != NONE and (hopeless or view.search_s > 60):
        return head_for(view.garages[best].facility)
    return cruise(view, walk_m)


@rule()
def good_enough(view: View, slack_per_min: float = 0.2) -> int:
    """Take any space nearly as good as the best garage, and ask less as the search goes on."""
    best = best_garage(view)
    if best == NONE:
        return PARK if view.moment == AT_SPACE else cruise(view, 200.0)
    garage = view.garages[best]
    wanted = garage.utility - slack_per_min * view.search_s / 60
    if view.moment == AT_SPACE and view.space.utility >= wanted:
        return PARK
    return head_for(garage.facility) if view.search_s > 90 else cruise(view, 200.0)
