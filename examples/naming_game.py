"""The binary naming game with a committed minority, on a complete graph (Xie et al., 2011).

Its critical fraction tends to 0.098 as N grows. From the root of the project:

    tipping sweep -m model._target_=examples.naming_game.run out=results/naming \
        '+model.f=range(0.07,0.125,0.005)' +model.N=300,3000 +model.rounds=500
"""

import numpy as np
from numba import njit

OLD, NEW, BOTH = 1, 2, 3  # An agent's words, as bits.


@njit
def play(size: int, committed: int, rounds: int, rng: np.random.Generator) -> tuple[int, int]:
    """Return how many use the new word alone, and the rounds played. A round is N conversations."""
    words = np.full(size, OLD)
    words[:committed] = NEW
    for played in range(rounds):
        if (words == NEW).all():
            return size, played
        for _ in range(size):
            speaker = int(rng.random() * size)
            listener = (speaker + 1 + int(rng.random() * (size - 1))) % size
            word = words[speaker] if words[speaker] != BOTH else OLD if rng.random() < 0.5 else NEW
            if words[listener] & word:
                words[speaker] = words[listener] = word
            elif listener >= committed:
                words[listener] = BOTH
    return (words == NEW).sum(), rounds


def run(parameters: dict, rng: np.random.Generator) -> dict[str, float]:
    size = parameters["N"]
    adopters, played = play(size, round(parameters["f"] * size), parameters["rounds"], rng)
    return {"adoption": adopters / size, "rounds_played": played}
