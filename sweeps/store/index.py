"""Which runs are in which file. Its size follows the number of points, and runs are read only in parts."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from sweeps.plan import Missing
from sweeps.store.encoding import joined, spans_of
from sweeps.store.run_files import RunFile
from sweeps.store.schema import conform, identity_columns, union
from tipping_analysis.columns import run_label
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError

ROWS_A_PART = 400_000
_SPANS = pl.Schema({"point": pl.UInt32(), "start": pl.Int64(), "stop": pl.Int64(), "file": pl.UInt32()})
LENGTH = pl.col("stop") - pl.col("start")


def scan(rows: pl.DataFrame) -> pl.DataFrame:
    """A file's spans of trials, each with its point's parameters."""
    parameters = identity_columns(rows.schema)[:-1]
    points = rows.group_by(parameters, maintain_order=True).agg("trial")
    spans = spans_of(points.select("trial").with_row_index("point").explode("trial", empty_as_null=False))
    return points.drop("trial")[spans["point"]].hstack([spans["start"].alias("#start"), spans["stop"].alias("#stop")])


class Index:
    def __init__(self, model: Declaration) -> None:
        self.model = model
        self.files: list[RunFile] = []
        self.schema = pl.Schema()
        """Every column of any file, and of any point that has been numbered."""
        self.points = pl.DataFrame()
        """A point's number is its row here."""
        self._spans = [pl.DataFrame(schema=_SPANS)]
        self._numbers: dict[Path, int] = {}

    @property
    def spans(self) -> pl.DataFrame:
        """Trials `start` to `stop` of a `point` are in a `file`."""
        if len(self._spans) > 1:
            self._spans = [pl.concat(self._spans, rechunk=True)]
        return self._spans[0]

    def __len__(self) -> int:
        """How many different runs there are."""
        return int(self.done().select(LENGTH.sum()).item())

    def widen(self, *schemas: pl.Schema) -> None:
        self.schema = union([self.schema, *schemas])
        parameters = pl.Schema({name: self.schema[name] for name in identity_columns(self.schema)[:-1]})
        self.points = (
            conform(self.points, parameters, self.model.defaults)
            if len(self.points)
            else pl.DataFrame(schema=parameters)
        )

    def admit(self, points: pl.DataFrame) -> pl.DataFrame:
        """Make room for the parameters of points with `trials`, and return those points with all of the index's."""
        self.widen(points.rename({"trials": "trial"}).schema)
        return conform(points, pl.Schema({**self.points.schema, "trials": pl.Int64()}), self.model.defaults)

    def numbers(self, points: pl.DataFrame) -> pl.Series:
        """Each row's point, of rows in the index's columns. New points are given numbers."""
        keys = self.points.columns

        def looked_up() -> pl.Series:
            numbered = self.points.with_row_index("#point")
            return points.select(keys).join(numbered, on=keys, how="left", nulls_equal=True, maintain_order="left")[
                "#point"
            ]

        if (found := looked_up()).has_nulls():
            self.points = pl.concat(
                [self.points, points.select(keys).filter(found.is_null()).unique(maintain_order=True)], rechunk=True
            )
            found = looked_up()
        return found.alias("point")

    def note(self, file: RunFile, spans: pl.DataFrame) -> None:
        """Take in a new file, or a new version of a known one."""
        number = self._numbers.setdefault(file.path, len(self.files))
        if number < len(self.files):
            self._spans = [self.spans.filter(pl.col("file") != number)]
        self.files[number : number + 1] = [file]
        self._spans.append(spans.with_columns(file=pl.lit(number, pl.UInt32)))

    def include(self, files: Sequence[RunFile], scanned: Sequence[pl.DataFrame]) -> None:
        """Take in files with what `scan` found in them; the column `#file` gives their place among these files."""
        if not files:
            return
        self.widen(*(file.schema for file in files))
        schema = pl.Schema({**self.points.schema, "#start": pl.Int64(), "#stop": pl.Int64(), "#file": pl.UInt32()})
        spans = pl.concat([conform(each, schema, self.model.defaults) for each in scanned])
        numbered = spans.select(
            point=self.numbers(spans), start="#start", stop="#stop", file=pl.col("#file") + len(self.files)
        )
        self._spans.append(numbered.cast(_SPANS))
        self._numbers |= {file.path: number for number, file in enumerate(files, len(self.files))}
        self.files += files

    def scanned(self) -> pl.DataFrame:
        """All its files' spans, as `include` takes them."""
        return self.points[self.spans["point"]].hstack(self.spans.drop("point").rename(lambda name: f"#{name}"))

    def repeated(self) -> pl.Series:
        """The points that have some run twice."""
        spans = self.spans.sort("point", "start")
        return spans.filter(pl.col("point") == pl.col("point").shift(), pl.col("start") < pl.col("stop").shift())[
            "point"
        ].unique()

    def done(self) -> pl.DataFrame:
        """Spans that have each run once."""
        spans = self.spans.drop("file")
        if len(self.repeated()):
            reached = pl.col("stop").cum_max().shift().over("point")
            spans = (
                spans.sort("point", "start").with_columns(start=pl.max_horizontal("start", reached)).filter(LENGTH > 0)
            )
        return joined(spans)

    def wanted(self, points: pl.DataFrame | None = None) -> pl.DataFrame:
        """`point` and `trials`: for points with `trials`, or by default for all that is stored."""
        if points is None:
            return self.spans.group_by("point").agg(trials=pl.max("stop")).sort("point")
        points = self.admit(points)
        return pl.DataFrame([self.numbers(points), points["trials"]])

    def missing(self, points: pl.DataFrame) -> Missing:
        points = self.admit(points)
        return Missing(points, self.wanted(points), self.done(), self.model.sharing("world"))

    def within(self, wanted: pl.DataFrame) -> pl.DataFrame:
        """The spans of the wanted runs, with the other columns of `wanted`."""
        spans = self.spans.join(wanted, on="point")
        return spans.with_columns(stop=pl.min_horizontal("stop", "trials")).filter(LENGTH > 0)

    def parts(self, wanted: pl.DataFrame) -> Iterator[pl.DataFrame]:
        """The wanted runs, each once. Those of one point come together, as do those of one `group`, if given."""
        spans, group = self.within(wanted), "group" if "group" in wanted else "point"
        # A run with long series weighs as much as many.
        weight = max(1, sum(file.size for file in self.files) // max(1, self.spans.select(LENGTH.sum()).item()) // 20)
        sizes = spans.group_by(group).agg(rows=LENGTH.sum() * weight, first=pl.min("file")).sort("first", group)
        parts = sizes.select(group, part=(pl.col("rows").cum_sum() - pl.col("rows")) // ROWS_A_PART)
        repeated = self.repeated()
        for own in spans.join(parts, on=group).sort("part").partition_by("part"):
            asked = own.group_by("point").agg(pl.max("stop"))
            points = self.points[asked["point"]].with_columns(asked["stop"].alias("#stop"))
            sources = [
                (self.files[number].path, self._rows(self.files[number], points))
                for number in own["file"].unique().sort()
            ]
            is_repeated = asked["point"].is_in(repeated.implode()).any()
            yield _each_run_once(sources, self.model) if is_repeated else pl.concat([rows for _, rows in sources])

    def _rows(self, file: RunFile, points: pl.DataFrame) -> pl.DataFrame:
        rows = conform(file.read(), self.schema, self.model.defaults)
        located = rows.join(points, on=self.points.columns, nulls_equal=True, maintain_order="left")
        return located.filter(pl.col("trial") < pl.col("#stop")).drop("#stop")

    def read(self, points: pl.DataFrame | None = None) -> pl.DataFrame:
        """All the runs of points with `trials`, or all that are stored, at once."""
        parts = list(self.parts(self.wanted(points)))
        return pl.concat(parts) if parts else pl.DataFrame(schema=self.schema)

    def check_agreement(self) -> None:
        """Raise if two rows of one run disagree."""
        if len(repeated := self.repeated()):
            for _ in self.parts(self.wanted().filter(pl.col("point").is_in(repeated.implode()))):
                pass

    def lacks(self, runs: pl.DataFrame) -> pl.Series:
        """For each of these runs, whether it is not stored."""
        asked = self.wanted(runs.select(identity_columns(runs.schema)).rename({"trial": "trials"})).with_row_index()
        found = asked.join(self.done(), on="point").filter(pl.col("trials").is_between("start", "stop", closed="left"))
        return ~asked["index"].is_in(found["index"].implode())


def together(indexes: Sequence[Index]) -> Index:
    whole = Index(indexes[0].model)
    for index in indexes:
        whole.include(index.files, [index.scanned()] if index.files else [])
    return whole


def _each_run_once(sources: Sequence[tuple[Path, pl.DataFrame]], model: Declaration) -> pl.DataFrame:
    """Two rows of one run must agree. But one from an earlier release may lack an output, and gets the other's."""
    rows = pl.concat([frame for _, frame in sources])
    identity = identity_columns(rows.schema)
    outputs = pl.exclude(identity) if model.is_open else pl.exclude(identity).drop_nulls()
    clash = pl.any_horizontal(outputs.n_unique() > 1).alias("#clash")
    rows = rows.unique(maintain_order=True)
    if rows.select(identity).hash_rows().n_unique() == len(rows):
        return rows
    rows = rows.group_by(identity, maintain_order=True).agg(outputs.first(), clash)
    if not (clashes := rows.filter("#clash")).is_empty():
        run = clashes.head(1)
        places = [str(path) for path, frame in sources if len(frame.join(run, on=identity, nulls_equal=True))]
        raise InputError(
            f"{' and '.join(places)}: two rows of one run disagree, so one of them is wrong: "
            f"{run_label(run.row(0, named=True), model)}. Nothing was changed."
        )
    return rows.drop("#clash")
