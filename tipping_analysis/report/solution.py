"""The answer of `tipping solve`, as a table and in words."""

import polars as pl

from tipping_analysis import words
from tipping_analysis.columns import set_apart, varying
from tipping_analysis.estimates.estimators import Estimate
from tipping_analysis.estimates.refinement import Goal, in_whole_people
from tipping_analysis.estimates.thresholds import people_columns, threshold_table
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Table
from tipping_analysis.tables import Column, verbatim
from tipping_core.declaration import Declaration
from tipping_core.values import counted

_MOST_FINDINGS = 4


def solution(configurations: pl.DataFrame, answers: list[Estimate], model: Declaration, goal: Goal) -> pl.DataFrame:
    among, people = model.threshold.among, model.threshold.people
    configurations = set_apart(
        configurations, [*filter(model.is_free, ["f", "f_low", "f_high", "why", "chance", "method"])]
    )
    if among:
        answers = [in_whole_people(*each) for each in zip(answers, configurations[among], strict=True)]
    table = threshold_table(configurations, answers, [0] * len(answers), model).with_columns(chance=goal.chance)
    name = model.threshold.parameter
    ends = [pl.col(f"f_star{end}").alias(f"{name}{end}") for end in ("", "_low", "_high")]
    return table.select(*configurations.columns, *ends, "why", "chance", *people_columns(model)[:1] if people else [])


def sought(goal: Goal, model: Declaration) -> str:
    aim = "converts everyone" if goal.reach is None else f"brings {model.threshold.output} to {goal.reach:g} or more"
    time = "" if goal.within is None else f" within {counted(goal.within, 'step')}"
    return (
        f"The smallest {model.key(model.threshold.parameter)} that {aim}{time} in {100 * (goal.chance or 0):g}% of runs"
    )


def solution_section(table: pl.DataFrame, goal: Goal, model: Declaration) -> Answer:
    name, people, differing = model.threshold.parameter, model.threshold.people, varying(table, model)
    answers = []
    for row in table.head(_MOST_FINDINGS).rows(named=True):
        answer = "unknown"
        if row[name] is not None:
            counted = f"{row[people]:,} {people}; " if people else ""
            answer = f"{row[name]:.4g} ({counted}95% interval {row[f'{name}_low']:.4g} to {row[f'{name}_high']:.4g})"
        answer += f" with {words.setting(model, row, differing)}" if differing else ""
        answers.append(answer + (f" ({row['why']})" if row["why"] else ""))
    more = f" The table has all {len(table):,} configurations." if len(table) > len(answers) else ""
    ends = [f"{name}{end}" for end in ("", "_low", "_high")]
    formats = verbatim(differing, model) | dict.fromkeys(ends, Column(model.key(name), ".4g"))
    shown = table.select(*differing, *ends, *[people] if people else [], "why")
    return Answer(
        "What is enough",
        [Table("solution", f"{sought(goal, model)}, from the latest tipping solve.", shown, formats)],
        [f"{sought(goal, model)} is {'; and '.join(answers)}.{more}"],
    )
