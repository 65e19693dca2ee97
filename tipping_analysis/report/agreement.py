"""The answer on how a store agrees with outside results: how far, and where not."""

from functools import partial

import numpy as np
import polars as pl

from tipping_analysis.columns import independent
from tipping_analysis.estimates.lines import is_geometric
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Figure, Table
from tipping_analysis.report.figures import style
from tipping_analysis.tables import Column, verbatim
from tipping_core.declaration import Declaration

_MOST_ROWS, _MOST_OUTPUTS, _LEAST_POINTS, _FEW_RUNS = 8, 4, 10, 10
_CLOSE = pl.col("z").abs() <= 2
_SCORES = {"points": pl.len(), "close": _CLOSE.mean(), "ratio": pl.median("ratio")}
_FORMATS = {"close": Column("within 2 SE", ".1%"), "ratio": Column("ratio", ".3f"), "z": Column("z", "+.1f")}


def _weak_levels(scored: pl.DataFrame, model: Declaration) -> pl.DataFrame:
    """Find the values of single parameters at which fewer points agree than chance explains."""
    rows = []
    for name in independent(scored, model):
        for (output, level), own in scored.drop_nulls(name).group_by("output", name):
            points, close, ratio = own.select(**_SCORES).row(0)
            if points >= _LEAST_POINTS and close < 0.9 - 2 * (0.09 / points) ** 0.5:
                rows.append((str(output), model.describe({name: level}, [name]), points, close, ratio))
    return pl.DataFrame(rows, ["output", "where", *_SCORES], orient="row").sort("close", "where")


def _figure(table: pl.DataFrame, model: Declaration) -> style.Figure:
    outputs = table.drop_nulls(["ours", "theirs"]).partition_by("output")[:_MOST_OUTPUTS]
    figure, axes = style.panels(2 * len(outputs), across=2, height=2.7)
    for own, means, spread in zip(outputs, axes[::2], axes[1::2], strict=True):
        label, whole = style.literal(model.label(own["output"][0]), 30), own.filter(~pl.col("censored"))
        kinds = {"within 2 SE": whole.filter(_CLOSE), "further apart": whole.filter(~_CLOSE.fill_null(False))}
        kinds["some runs gave no value"] = own.filter("censored")
        for index, (kind, part) in enumerate(kinds.items()):
            look = style.series(index if index < 2 else 7)
            means.plot(
                part["theirs"],
                part["ours"],
                ls="",
                ms=2.5,
                mew=0,
                alpha=0.7,
                label=kind if len(part) else None,
                rasterized=True,
                **look,
            )
        values = np.sort(own.select("ours", "theirs").to_numpy().ravel())
        means.plot(values[[0, -1]], values[[0, -1]], color="black", lw=0.6)
        for axis in (means.xaxis, means.yaxis) if is_geometric(values) else ():
            style.log_scale(axis)
        means.set(xlabel=f"their mean {label}", ylabel=f"our mean {label}")
        means.legend(markerscale=2)
        z, edges = whole["z"].drop_nulls().clip(-6, 6), np.linspace(-6, 6, 25)
        spread.hist(z, edges.tolist(), color=style.COLOURS[0])
        fine = np.linspace(-6, 6, 200)
        spread.plot(
            fine, len(z) / 2 * np.exp(-(fine**2) / 2) / np.sqrt(2 * np.pi), color="black", lw=0.8, label="by chance"
        )
        spread.set(xlabel="z, clipped to ±6", ylabel="points")
        spread.legend()
    return figure


def agreement_answer(table: pl.DataFrame, name: str, model: Declaration) -> Answer:
    """Present `agreement.csv`. `name` is that of their table."""
    scored, answer = table.filter(~pl.col("censored")).drop_nulls("z"), Answer("Agreement")
    notes = ["If both made the same model's runs, about 95% of the points lie within two standard errors (SE)."]
    if left_out := len(table) - len(scored):
        notes.append(
            f"{left_out:,} of {len(table):,} rows are not scored: some of their runs gave no value, as when they did "
            "not finish, or each side has one run."
        )
    if scored.select((pl.min_horizontal("our_runs", "their_runs") < _FEW_RUNS).any()).item():
        notes.append(f"With under {_FEW_RUNS} runs at a point the SE is rough, and fewer do.")
    scores = scored.group_by("output", maintain_order=True).agg(**_SCORES)
    caption = f"Our means beside those of {name}. The ratio is the median of ours over theirs:"
    answer.blocks.append(Table("agreement", caption, table, _FORMATS, scores, notes))
    if len(weak := _weak_levels(scored, model)):
        answer.blocks.append(Table("", "They agree least here:", weak.head(_MOST_ROWS), _FORMATS))
    if len(apart := scored.filter(~_CLOSE).sort(pl.col("z").abs(), descending=True, maintain_order=True)):
        differing = independent(table, model)
        worst = apart.head(_MOST_ROWS).select(*differing, *("output", "ours", "theirs", "ratio", "z"))
        answer.blocks.append(Table("", "The points furthest apart:", worst, _FORMATS | verbatim(differing, model)))
    if len(table.drop_nulls(["ours", "theirs"])):
        answer.blocks.append(
            Figure("agreement", "Our means against theirs, and the z of each point", partial(_figure, table, model))
        )
    return answer
