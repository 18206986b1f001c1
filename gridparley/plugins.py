"""Class decorators that make a user's own behaviour, pricing rule or strategy known by a name."""

import agents.behaviours  # noqa: F401  (first, so that a user's class can take one of these names)
from agents.behaviour import BEHAVIOURS
from agents.pricing import PRICING
from agents.strategies import STRATEGIES

register_behaviour = BEHAVIOURS.register
register_pricing = PRICING.register
register_strategy = STRATEGIES.register
