"""Which policies can be tried on the drivers of a finished run, and on which days."""

from ...network.policy.settings import Policy
from ..case import Case
from ..config.scenario import Scenario

ADAPTING_DAYS = 40
"""After the run, with the measurement days. Fewer are too few to test for drift."""


def _leaves_parking_as_it_is(policy: Policy) -> bool:
    """Drivers who meet new prices or spaces late keep some of their earlier habits.

    That can move the effect on revenue by a third, and turn the sign of that on net welfare.
    """
    return not policy.changes_supply and policy.permit_share is None


def obstacle(before: Scenario, after: Scenario) -> str:
    """Why going on from the run of `before` would answer another question, or nothing."""
    own, tomorrow = before.policy, before.learning.days + 1
    if after.uncertainty.draws:
        return "the assumptions are varied"
    if after.model_copy(update={"policy": own}) != before or after.policy[: len(own)] != own:
        return "the policy's scenario does more than add [[policy]] tables"
    earlier = [policy for policy in after.policy[len(own) :] if policy.from_day != tomorrow]
    if any(policy.from_day > 1 for policy in earlier):
        return f"a policy has a from_day other than 1 or {tomorrow}"
    if not all(map(_leaves_parking_as_it_is, earlier)):
        return (
            "their habits depend on the prices and spaces that they have known. To bring the "
            f"policy in after the run, which is quicker, give it from_day = {tomorrow}"
        )
    return ""


def after_the_run(base: Case, policy: Case) -> tuple[Case, Case]:
    """Both with more days, on the first of which the added policies begin."""
    days, added = base.scenario.learning.days, policy.scenario.policy[len(base.scenario.policy) :]
    longer = base.changed({"learning.days": days + ADAPTING_DAYS})
    return longer, longer.with_policies(p.model_copy(update={"from_day": days + 1}) for p in added)
