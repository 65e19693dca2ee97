"""This is the naming game with a committed minority (Xie et al. 2011), with the β of Baronchelli et al. (2007)."""

from tipping_core.conversations import Game, declaration
from tipping_core.declaration import Parameter
from tipping_core.models.naming_game.kernel import play
from tipping_core.values import SHARE

DECLARATION = declaration(
    "naming_game",
    "the naming game with a committed minority (Xie et al. 2011)",
    Parameter(
        "beta",
        SHARE,
        1.0,
        "chance of settling β",
        "the chance that a pair settles on a word that both know",
        shares="world",
    ),
)
GAME = Game(
    DECLARATION, lambda graph, record, stream, point: play(graph, record, stream, float(point["beta"])), "both words"
)
run, warm, replay, course = GAME.run, GAME.warm, GAME.replay, GAME.course
