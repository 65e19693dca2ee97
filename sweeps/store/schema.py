"""The columns of runs: parameters, ending in `seed`; then `trial`; then outputs."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from tipping_core.errors import InputError


def identity_columns(schema: pl.Schema) -> list[str]:
    names = schema.names()
    return names[: names.index("trial") + 1]


def union(schemas: Sequence[pl.Schema]) -> pl.Schema:
    """Return every column of any schema. New parameters go before `seed`, and whole numbers widen to floats."""
    parameters: dict[str, pl.DataType] = {}
    later: dict[str, pl.DataType] = {}
    for schema in schemas:
        part, other = parameters, later
        for name, dtype in schema.items():
            if name == "seed":
                part, other = later, parameters
            known = part.setdefault(name, dtype)
            if name in other:
                raise InputError(f"{name}: it cannot be both a parameter and an output in one store.")
            if known == pl.Null or (known, dtype) == (pl.Int64, pl.Float64):
                part[name] = dtype
            elif dtype not in (known, pl.Null) and (dtype, known) != (pl.Int64, pl.Float64):
                raise InputError(f"{name}: one store cannot hold both {known} and {dtype} values of it.")
    return pl.Schema(parameters | later)


def conform(frame: pl.DataFrame, schema: pl.Schema, defaults: Mapping[str, Any]) -> pl.DataFrame:
    """Return the frame in this schema, with defaults for the columns that it lacks."""
    if frame.schema == schema:
        return frame
    absent = [pl.lit(defaults.get(name), dtype).alias(name) for name, dtype in schema.items() if name not in frame]
    return frame.with_columns(absent).select(schema.names()).cast(schema)


def alike(defaults: Mapping[str, Any], *frames: pl.DataFrame) -> list[pl.DataFrame]:
    """Return these frames' parameters, in the same columns and types."""
    own = [frame.select(frame.columns[: frame.columns.index("seed") + 1]) for frame in frames]
    schema = union([frame.schema for frame in own])
    return [conform(frame, schema, defaults) for frame in own]
