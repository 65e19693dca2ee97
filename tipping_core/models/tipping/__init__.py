"""A committed minority moves among agents who follow the majority of what they remember seeing."""

from tipping_core.models.tipping.cascade import cascade
from tipping_core.models.tipping.declaration import DECLARATION
from tipping_core.models.tipping.runs import course, replay, run, warm

__all__ = ["DECLARATION", "cascade", "course", "replay", "run", "warm"]
