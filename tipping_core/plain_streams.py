"""These are the draws of streams.py, in Python's own integers, for the models' plain twins."""

from collections.abc import Sequence
from typing import TypeVar

Option = TypeVar("Option")


class Stream:
    """A stream gives the same draws as a compiled one with the same key."""

    def __init__(self, key: int) -> None:
        self.state = key

    def word(self) -> int:
        self.state = word = (self.state + 0x9E3779B97F4A7C15) % 2**64
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
        return word ^ word >> 31

    def below(self, bound: int) -> int:
        return self.word() * bound >> 64

    def uniform(self) -> float:
        return (self.word() >> 11) / 2**53

    def choice(self, options: Sequence[Option]) -> Option:
        return options[self.below(len(options))]

    def shuffle(self, values: list[Option]) -> None:
        for last in range(len(values) - 1, 0, -1):
            other = self.below(last + 1)
            values[last], values[other] = values[other], values[last]

    def coins(self, count: int, chance: float) -> list[bool]:
        """Coin i is heads if the number whose binary digits are bit i of successive words is below chance."""
        if chance == 1:
            return [True] * count
        heads, unsettled = [False] * count, set(range(count))
        digits = [int(digit) for digit in f"{int(chance * 2**63):063b}".rstrip("0")]
        while digits and unsettled:
            digit, word = digits.pop(0), self.word()
            for coin in [coin for coin in unsettled if word >> coin & 1 != digit]:
                heads[coin] = digit == 1
                unsettled.remove(coin)
        return heads
