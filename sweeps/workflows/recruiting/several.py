"""The answers for several networks, or several settings, in one table."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import polars as pl

from sweeps.workflows.recruiting.recruits import FILES, Recruits
from tipping_analysis.report.answer import Answer
from tipping_analysis.report.blocks import Table
from tipping_core.networks.keys import who_text

_MOST_LETTERS = 60


def _row(found: Recruits) -> dict[str, object]:
    problem, chance = found.question.problem, found.chance
    assert found.thinned
    return {
        **found.question.setting,
        "size": problem.size,
        "people": len(found.people),
        "reached": found.reached,
        "chance": chance and chance.value,
        "lower_bound": found.lower_bound,
        "proved": found.is_proved,
        **{f"by_{name}": float(size) for name, size in found.baselines.items()},
        "ties_gone": float(np.quantile(found.thinned.adopters, 0.5, method="nearest")),
        "who": who_text(found.names),
        "folder": found.question.folder.name,
    }


class Answers(Mapping[str, Recruits]):
    """These are the answers, by the names of their networks. `table` has a row for each."""

    def __init__(self, found: list[Recruits], out: Path) -> None:
        self._found = {", ".join(each.question.setting.values()): each for each in found}
        self.table = pl.DataFrame([_row(each) for each in found], infer_schema_length=None)
        who = pl.col("who").str.head(_MOST_LETTERS) + pl.when(pl.col("who").str.len_chars() > _MOST_LETTERS).then(
            pl.lit("…")
        ).otherwise(pl.lit(""))
        shown = self.table.drop("folder").with_columns(who, pl.col("reached", "^by_.*$").round(1))
        problem = found[0].question.problem
        notes = [
            f"“by …”: how many the baselines {'reach' if problem.budget else 'need'}.",
            "“ties gone”: the median reach with a tenth of the ties gone.",
            *(
                f"With {name}, the chance falls short of {problem.chance:g}."
                for name, each in self._found.items()
                if each.chance and each.chance.value < problem.chance
            ),
            "Each has a folder, with its picture and the sweep that confirms it.",
        ]
        people = [
            each.answer.tables["recruits"].select(
                *(pl.lit(value).alias(key) for key, value in each.question.setting.items()), pl.all()
            )
            for each in found
        ]
        answer = Answer(blocks=[Table("answers", "", self.table, shown=shown, notes=notes)])
        answer.extras.append(Table("recruits", "", pl.concat(people, how="diagonal")))
        self.answer = answer.saved(out, [*FILES, "confirm.sh", "confirm.py"])

    def __getitem__(self, name: str) -> Recruits:
        return self._found[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    def __repr__(self) -> str:
        return repr(self.answer)

    def _repr_html_(self) -> str:
        return self.answer._repr_html_()
