"""The q-voter model: an agent switches if q others, drawn with repetition, all hold the other state.

    tipping sweep experiment=q_voter

With q = 2 and committed agents on one side, mean-field theory puts the critical fraction at 3 − 2√2 = 0.172.
"""


def rule(ones: int, seen: int, state: int, p: dict[str, int]) -> float:
    share = ones / seen if seen else state
    return 1 - (1 - share) ** p["q"] if state else share ** p["q"]
