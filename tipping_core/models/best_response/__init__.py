"""Agents give the best response to a memory of past plays (Centola, Becker, Brackbill and Baronchelli 2018)."""

from tipping_core.conversations import Game, declaration
from tipping_core.declaration import Constraint, Idle, Parameter
from tipping_core.models.best_response.kernel import TIES, play
from tipping_core.values import MAX_STEPS, Choice, Whole, check_memory_size

DECLARATION = declaration(
    "best_response",
    "the best-response model of Centola et al. (2018)",
    Parameter(
        "M", Whole(1, MAX_STEPS), 12, "memory M (words)", "the words that an agent remembers", "memory", shares="world"
    ),
    Parameter("ties", Choice(TIES), "coin", "tie-break", "what an agent says if its memory is even", shares="world"),
    constraints=(Constraint(("N", "memory"), check_memory_size),),
    idle=(Idle(("ties",), ("memory",), lambda memory: memory % 2 == 1, "an odd M is never evenly split"),),
)
GAME = Game(DECLARATION, play, "even memory")
run, warm, replay, course = GAME.run, GAME.warm, GAME.replay, GAME.course
