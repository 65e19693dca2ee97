"""Which columns of a frame are parameters. They come first, and `seed` is the last of them."""

import polars as pl

KEY_OF = {"mobility": "m", "memory": "M"}
"""Columns whose key is spelt otherwise, because many databases ignore letter case."""

NETWORK = ("topology", "torus", "moore", "k", "p")


def parameters(frame: pl.DataFrame) -> list[str]:
    return frame.columns[: frame.columns.index("seed") + 1]


def varying(frame: pl.DataFrame) -> list[str]:
    """The parameters that tell rows apart. One that is null on some networks and otherwise fixed does not."""

    def differs(name: str) -> bool:
        return (frame[name].drop_nulls() if name in NETWORK else frame[name]).n_unique() > 1

    return [name for name in parameters(frame) if differs(name)]
