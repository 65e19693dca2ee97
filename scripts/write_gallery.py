"""Run the gallery's experiments, and write docs/gallery.md with their figures. Each sentence is made from the runs."""

import sys
import tempfile
import textwrap
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import polars as pl
from matplotlib.axes import Axes

import sweeps
from tipping_analysis.report.figures.style import journal_style, legend_below, panels, series

DOCS = Path(__file__).resolve().parents[1] / "docs"
INTRODUCTION = """# Gallery

Each question is an experiment that ships with the project. All but the last three use a small world of 400 agents with
k = 6, and otherwise the defaults, so the answers hold for those: type further keys to ask them of your own network.
Bars and brackets are 95% intervals. `python scripts/write_gallery.py` writes this page.
"""
Answer = Callable[[sweeps.Results, Axes], str]


def star(row: dict, form: str = ".3f") -> str:
    return f"{row['f_star']:{form}} ({row['f_star_low']:{form}} to {row['f_star_high']:{form}})"


def change(before: dict, after: dict) -> str:
    if after["f_star_low"] > before["f_star_high"]:
        return "rises"
    return "falls" if after["f_star_high"] < before["f_star_low"] else "stays within noise, going"


def threshold_against(key: str, label: str, results: sweeps.Results, ax: Axes) -> str:
    sentences = []
    results.plot(x=key, y="f_star", ax=ax)
    for own in results.thresholds.sort("mobility", key).partition_by("mobility"):
        first, *_, last = own.drop_nulls("f_star").rows(named=True)
        sentences.append(
            f"With m = {first['mobility']:g}, f\\* {change(first, last)} from {star(first)} to {star(last)} at "
            f"`{key}={last[key]:g}`" + (f", though there {last['why']}." if last["why"] else ".")
        )
    ax.set(xlabel=label, ylim=(0, 0.52))
    return " ".join(sentences)


def rivals(results: sweeps.Results, ax: Axes) -> str:
    first, *_, last = (found := results.thresholds.drop_nulls("f_star").sort("f")).rows(named=True)
    results.plot(x="f", y="f_star", ax=ax)
    ax.plot(found["f"], found["f"], ":", color="0.5", label="equal minorities")
    ax.set(xlabel="influencer fraction f", ylabel="share of rivals who block it", ylim=(0, None), xticks=found["f"])
    ax.legend()
    ratios = found["f_star"] / found["f"]
    return (
        f"It takes a rival of {ratios.min():.2f} to {ratios.max():.2f} times the minority's own size. Mean adoption "
        f"stays under one half once the rivals' share passes {star(first)} against f = {first['f']:g}, and "
        f"{star(last)} against f = {last['f']:g}."
    )


def with_interval(points: pl.DataFrame) -> pl.DataFrame:
    mean, arm = pl.col("adoption_mean"), 1.96 * pl.col("adoption_sd") / pl.col("trials").sqrt()
    return points.with_columns(adoption=mean, adoption_low=mean - arm, adoption_high=mean + arm)


def campaign(results: sweeps.Results, ax: Axes) -> str:
    results.plot(x="intervene_at", y="adoption", ax=ax)
    ax.set(xlabel="step at which the campaign stops", ylabel="adoption at step 2,000")
    first, *_, last = results.thresholds.drop_nulls("f_star").sort("f").rows(named=True)
    # Runs that were unanimous before the stop have ended, and say nothing of what follows it.
    stopped = results.runs.filter(pl.col("ttu").is_null() | (pl.col("ttu") >= pl.col("intervene_at")))
    lasting = (stopped["adoption"] > 0.5).sum()
    verdict = "So there is hysteresis" if lasting else "So there is no hysteresis"
    return (
        f"For half to stay converted, a campaign with f = {first['f']:g} must last until step {star(first, '.0f')}, "
        f"and one with f = {last['f']:g} until step {star(last, '.0f')}. Of {len(stopped):,} runs that lost all "
        f"their influencers before they were unanimous, {lasting:,} ended with a converted majority. {verdict}: "
        "without a campaign, nobody converts."
    )


def spending(results: sweeps.Results, ax: Axes) -> str:
    points, doubled = with_interval(results.points), {}
    for index, (key, start, name) in enumerate(
        [("intervene_f", "f", "influencers"), ("intervene_m", "mobility", "mobility")]
    ):
        own = points.drop_nulls(key).with_columns(factor=(pl.col(key) / pl.col(start)).round(6))
        own = own.sort("factor")
        ax.errorbar(own["factor"], own["adoption"], own["adoption_high"] - own["adoption"], label=name, **series(index))
        doubled[name] = own.filter(factor=2).row(0, named=True)
    ax.set(xlabel="the factor applied at step 200", ylabel="adoption at step 400", ylim=(0, 1.03))
    ax.legend()
    (worse, low), (better, high) = sorted(doubled.items(), key=lambda each: each[1]["adoption"])
    verdict = f"The {better} buy more" if high["adoption_low"] > low["adoption_high"] else "Neither is clearly better"
    return (
        f"{verdict}, factor for factor: doubling the {better} brings adoption to {high['adoption']:.2f}, and "
        f"doubling the {worse} to {low['adoption']:.2f}, against {own.filter(factor=1)['adoption'].item():.2f} with "
        "neither. What each costs is yours to say."
    )


def cascades(results: sweeps.Results, ax: Axes) -> str:
    results.plot(ax=ax)
    ax.axvspan(1.02, 5.76, color="0.9", zorder=0)
    degrees = results.runs.filter(pl.col("adoption") > 0.5)["k"]
    return (
        f"Most convert in some runs at k = {degrees.min()} to {degrees.max()}. Watts's (2002) window, for endless "
        "networks, is 1.02 to 5.76."
    )


def long_ties(results: sweeps.Results, ax: Axes) -> str:
    results.plot(y="ttu", ax=ax)
    two = results.points.filter(pl.col("resistance") < 0.25).sort("p")
    times, never = two.filter(pl.col("finished") == pl.col("trials"))["ttu_mean"], two.filter(finished=0)["p"].min()
    return (
        f"As in Centola and Macy (2007), they speed one that needs two neighbours from {times[0]:.0f} steps to "
        f"{times.min():.0f}, but stop it at p = {never:.3g}."
    )


def q_voter(results: sweeps.Results, ax: Axes) -> str:
    results.plot(ax=ax)
    ax.axvline(3 - 8**0.5, color="0.5", ls=":")
    ax.set(ylim=(0, 1.03), xticks=[0.15, 0.17, 0.19])
    return (
        f"With the rule in `examples/q_voter.py`, 1,000 agents tip at {star(results.thresholds.row(0, named=True))}. "
        "Mean-field theory, for endless numbers, gives 0.172."
    )


QUESTIONS: dict[str, tuple[str, Answer]] = {
    "sanctions": ("How much do sanctions raise f\\*?", partial(threshold_against, "sanction", "sanction")),
    "mingling": (
        "Does a moving majority help or hinder?",
        partial(threshold_against, "m_ordinary", "mobility of the majority"),
    ),
    "variety": (
        "Does variety in resistance lower f\\*?",
        partial(threshold_against, "resistance_spread", "spread of resistance around 0.5"),
    ),
    "rivals": ("When does a rival block a minority?", rivals),
    "campaign": ("How long must a campaign last?", campaign),
    "spending": ("Half way through: more influencers, or more mobility?", spending),
    "cascades": ("When can one person start a cascade?", cascades),
    "long_ties": ("Do long ties help a contagion?", long_ties),
    "q_voter": ("Where does the q-voter model tip?", q_voter),
}


def sections(out: Path, docs: Path) -> Iterator[str]:
    (docs / "gallery").mkdir(exist_ok=True)
    for name, (question, answer) in QUESTIONS.items():
        began = time.perf_counter()
        results = sweeps.study(experiment=name, out=out / name)
        print(f"{name}: {time.perf_counter() - began:.0f} s", file=sys.stderr)
        with journal_style():
            figure, (ax,) = panels(1)
            sentence = answer(results, ax)
            if (legend := ax.get_legend()) and len(legend.get_texts()) > 2:
                labels = [text.get_text() for text in legend.get_texts()]
                legend_below(figure, legend.legend_handles, labels)
                legend.remove()
            figure.savefig(docs / f"gallery/{name}.png", dpi=150)
        command = f"```console\ntipping sweep experiment={name}\n```"
        image = f"![{ax.get_ylabel()} against {ax.get_xlabel()}](gallery/{name}.png)"
        yield f"## {question}\n\n{command}\n\n{image}\n\n{textwrap.fill(sentence, 120)}\n"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        (DOCS / "gallery.md").write_text("\n".join([INTRODUCTION, *sections(Path(folder), DOCS)]))
