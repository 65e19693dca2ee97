"""Which runs are in which file. Its size follows the number of points, and runs are read only in parts."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

import polars as pl

from sweeps.store.encoding import joined, spans_of
from sweeps.store.run_files import RunFile
from sweeps.store.schema import conform, identity_columns, union
from tipping_analysis.columns import Groups, locate, run_label
from tipping_core.declaration import Declaration
from tipping_core.errors import InputError

ROWS_A_PART = 400_000
_SPANS = pl.Schema({"point": pl.UInt32(), "start": pl.Int64(), "stop": pl.Int64(), "file": pl.UInt32()})
LENGTH = pl.col("stop") - pl.col("start")


def spans_in(rows: pl.DataFrame, file: int) -> Groups:
    """Find the spans of trials in a file's rows: each has its point's parameters, and `start`, `stop` and `file`."""
    points = Groups.of(rows, identity_columns(rows.schema)[:-1], {"trial": pl.col("trial")})
    spans = spans_of(points.facts.with_row_index("point").explode("trial"))
    return Groups(points.rows[spans["point"]], spans.drop("point").with_columns(file=pl.lit(file, pl.UInt32)))


class Index:
    """The index numbers the points, and knows which spans of their trials each file holds."""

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
        """Count how many different runs there are."""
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
        """Return each row's point, for rows in the index's columns. New points are given numbers."""
        if (found := locate(points, self.points)).has_nulls():
            new = points.select(self.points.columns).filter(found.is_null()).unique(maintain_order=True)
            self.points = pl.concat([self.points, new], rechunk=True)
            found = locate(points, self.points)
        return found.alias("point")

    def note(self, file: RunFile, spans: pl.DataFrame) -> None:
        """Take in a new file, or a new version of a known one."""
        number = self._numbers.setdefault(file.path, len(self.files))
        if number < len(self.files):
            self._spans = [self.spans.filter(pl.col("file") != number)]
        self.files[number : number + 1] = [file]
        self._spans.append(spans.with_columns(file=pl.lit(number, pl.UInt32)))

    def include(self, files: Sequence[RunFile], spans: Sequence[Groups]) -> None:
        """Take in files with the spans in them, whose `file` is a place among these files."""
        if not files:
            return
        self.widen(*(file.schema for file in files))
        points = pl.concat(conform(each.rows, self.points.schema, self.model.defaults) for each in spans)
        numbered = pl.concat(each.facts for each in spans).with_columns(
            self.numbers(points), pl.col("file") + len(self.files)
        )
        self._spans.append(numbered.select(_SPANS.names()).cast(_SPANS))
        self._numbers |= {file.path: number for number, file in enumerate(files, len(self.files))}
        self.files += files

    def replace_files(self, files: Sequence[RunFile], spans: Sequence[Groups]) -> None:
        """Forget all its files for these. The points keep their numbers."""
        self.files, self._spans, self._numbers = [], [pl.DataFrame(schema=_SPANS)], {}
        self.include(files, spans)

    def all_spans(self) -> Groups:
        """Return the spans of all its files, as `include` takes them."""
        return Groups(self.points[self.spans["point"]], self.spans.drop("point"))

    def repeated(self) -> pl.Series:
        """Return the points that have some run twice."""
        spans = self.spans.sort("point", "start")
        return spans.filter(pl.col("point") == pl.col("point").shift(), pl.col("start") < pl.col("stop").shift())[
            "point"
        ].unique()

    def done(self) -> pl.DataFrame:
        """Return spans that have each run once."""
        spans = self.spans.drop("file")
        if len(self.repeated()):
            reached = pl.col("stop").cum_max().shift().over("point")
            spans = (
                spans.sort("point", "start").with_columns(start=pl.max_horizontal("start", reached)).filter(LENGTH > 0)
            )
        return joined(spans)

    def wanted(self, points: pl.DataFrame | None = None) -> pl.DataFrame:
        """Return `point` and `trials`: for points with `trials`, or by default for all that is stored."""
        if points is None:
            return self.spans.group_by("point").agg(trials=pl.max("stop")).sort("point")
        points = self.admit(points)
        return pl.DataFrame([self.numbers(points), points["trials"]])

    def gaps(self, wanted: pl.DataFrame) -> pl.DataFrame:
        """Find the spans of trials that are wanted and not stored, by `row` of `wanted`."""
        asked = wanted.with_row_index("row")
        ends = asked.select("row", "trials", start="trials", stop="trials")
        done = asked.join(self.done(), on="point").filter(pl.col("start") < pl.col("trials")).select(ends.columns)
        since = pl.when(pl.col("row") == pl.col("row").shift()).then(pl.col("stop").shift()).otherwise(0)
        return pl.concat([done, ends]).sort("row", "start").select("row", start=since, stop="start").filter(LENGTH > 0)

    def within(self, wanted: pl.DataFrame) -> pl.DataFrame:
        """Return the spans of the wanted runs, with the other columns of `wanted`."""
        spans = self.spans.join(wanted, on="point")
        return spans.with_columns(stop=pl.min_horizontal("stop", "trials")).filter(LENGTH > 0)

    def parts(self, wanted: pl.DataFrame, outputs: Collection[str] | None = None) -> Iterator[pl.DataFrame]:
        """Yield the wanted runs, each once. Those of one point come together, as do those of one `group`, if given."""
        spans, group = self.within(wanted), "group" if "group" in wanted else "point"
        # A run with long series weighs as much as many.
        weight = max(1, sum(file.size for file in self.files) // max(1, self.spans.select(LENGTH.sum()).item()) // 20)
        sizes = spans.group_by(group).agg(rows=LENGTH.sum() * weight, first=pl.min("file")).sort("first", group)
        parts = sizes.select(group, part=(pl.col("rows").cum_sum() - pl.col("rows")) // ROWS_A_PART)
        repeated, identity = self.repeated(), identity_columns(self.schema)
        kept = [name for name in self.schema if outputs is None or name in identity or name in outputs]
        schema = pl.Schema({name: self.schema[name] for name in kept})
        lengths = dict(self.spans.group_by("file").agg(LENGTH.sum()).iter_rows())
        for own in spans.join(parts, on=group).sort("part").partition_by("part"):
            asked = own.group_by("point").agg(pl.max("stop"))
            sources = []
            for number, length in own.group_by("file").agg(LENGTH.sum()).sort("file").iter_rows():
                file = self.files[number]
                # A sweep may since have added rows to its end.
                rows = conform(file.read(kept).head(lengths[number]), schema, self.model.defaults)
                sources.append((file.path, rows if length == lengths[number] else self._among(rows, asked)))
            is_repeated = asked["point"].is_in(repeated.implode()).any()
            yield _each_run_once(sources, self.model) if is_repeated else pl.concat([rows for _, rows in sources])

    def _among(self, rows: pl.DataFrame, asked: pl.DataFrame) -> pl.DataFrame:
        """Keep the rows of these points, up to their `stop`."""
        points = self.points[asked["point"]]
        # A join on every parameter is dear. One that is the same in the whole store need not take part.
        points = points.select([each.name for each in self.points if each.n_unique() > 1] or "seed")
        return rows.filter(rows["trial"] < asked["stop"].gather(locate(rows, points)))

    def check_agreement(self) -> None:
        """Raise if two rows of one run disagree."""
        if len(repeated := self.repeated()):
            for _ in self.parts(self.wanted().filter(pl.col("point").is_in(repeated.implode()))):
                pass

    def lacks(self, runs: pl.DataFrame) -> pl.Series:
        """Tell, for each of these runs, whether it is not stored."""
        asked = self.wanted(runs.select(identity_columns(runs.schema)).rename({"trial": "trials"})).with_row_index()
        found = asked.join(self.done(), on="point").filter(pl.col("trials").is_between("start", "stop", closed="left"))
        return ~asked["index"].is_in(found["index"].implode())


def together(indexes: Sequence[Index]) -> Index:
    whole = Index(indexes[0].model)
    for index in indexes:
        whole.include(index.files, [index.all_spans()])
    return whole


def _each_run_once(sources: Sequence[tuple[Path, pl.DataFrame]], model: Declaration) -> pl.DataFrame:
    """Two rows of one run must agree. But one from an earlier release may lack an output, and gets the other's."""
    rows = pl.concat([frame for _, frame in sources])
    identity = identity_columns(rows.schema)
    rows = rows.unique(maintain_order=True)
    if rows.select(identity).hash_rows().n_unique() == len(rows):
        return rows
    declared = [each.name for each in model.outputs]
    outputs = {
        name: pl.col(name).drop_nulls() if name in declared else pl.col(name) for name in rows.drop(identity).columns
    }
    runs = Groups.of(rows, identity, {"clash": pl.any_horizontal(each.n_unique() > 1 for each in outputs.values())})
    if len(run := runs.rows.filter(runs.facts["clash"]).head(1)):
        places = [str(path) for path, frame in sources if locate(frame, run).count()]
        raise InputError(
            f"{' and '.join(places)}: two rows of one run disagree, so one of them is wrong: "
            f"{run_label(run.row(0, named=True), model)}. Nothing was changed."
        )
    return rows.group_by(identity, maintain_order=True).agg(each.first() for each in outputs.values())
