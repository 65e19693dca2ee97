"""What `study` and `load` return."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from sweeps.execution.worker import RaySettings
from sweeps.store.reading import read_store
from sweeps.store.schema import identity_columns
from sweeps.stored import Stored
from sweeps.summary import Summary, without_clashes
from sweeps.terminal import shown_text, warn
from tipping_analysis.columns import parameters
from tipping_analysis.estimates.points import output_table, with_intervals
from tipping_analysis.estimates.thresholds import symbol
from tipping_analysis.report.answers import Shown, answers, with_notes
from tipping_core.errors import InputError
from tipping_core.values import Choice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tipping_analysis.report.over_time import OverTime


class Results:
    """The runs of a study or a store, and what they come to. In a notebook it shows as a table and a figure.

    The frames are polars', and `.to_pandas()` converts them.

    Attributes:
        out: The results folder.
    """

    def __init__(self, out: Path, points: pl.DataFrame, summary: Summary, ray: RaySettings) -> None:
        self.out, self._asked, self._summary, self._ray = out.absolute(), points, summary, ray

    @cached_property
    def runs(self) -> pl.DataFrame:
        """One row for each run. They are read from `out` when first asked for."""
        runs = read_store(self.out).index.read(self._asked)
        return runs.sort(identity_columns(runs.schema))

    @property
    def points(self) -> pl.DataFrame:
        """One row for each point, as in `points.csv`."""
        return self._summary.points

    @property
    def thresholds(self) -> pl.DataFrame:
        """One row for each configuration, as in `thresholds.csv`. Read its column `why`. Empty if there is none."""
        return self._summary.thresholds

    @property
    def _has_thresholds(self) -> bool:
        return 0 < len(self.thresholds) < len(self.points)

    def plot(self) -> "Figure":
        """Draw the runs and their means against f, for up to 12 configurations. Without a threshold, draw the outputs.

        Returns:
            A matplotlib figure, which `savefig` writes to a file.

        >>> import sweeps
        >>> sweeps.study(m=[0, 0.05], trials=3, out="results/small").plot().savefig("curves.pdf")
        """
        from tipping_analysis.report import document
        from tipping_analysis.report.figures.style import journal_style
        from tipping_analysis.report.samples import design_section, series_figures
        from tipping_analysis.report.sections import curves_figure, output_figure

        estimation = self._summary.estimation
        with journal_style():
            if self._has_thresholds:
                return curves_figure(self._some_runs(), self.thresholds, estimation).draw()
            figures = [
                each for each in design_section(self.points, estimation).blocks if isinstance(each, document.Figure)
            ]
            if any(each.kind == "curve" for each in estimation.model.outputs):
                figures += series_figures(
                    without_clashes(self.runs, self.runs.schema, estimation), self.points, estimation.model
                )
            return [*figures, output_figure(self.points, estimation.model)][0].draw()

    def _some_runs(self) -> pl.DataFrame:
        """Those that the figure draws."""
        from tipping_analysis.report.sections import drawn_configurations

        index, drawn = read_store(self.out).index, drawn_configurations(self.thresholds)
        asked = index.admit(self._asked)
        named = without_clashes(asked, index.schema, self._summary.estimation).with_row_index("#row")
        rows = named.join(
            drawn.select(parameters(drawn)).cast({name: named.schema[name] for name in parameters(drawn)}),
            on=parameters(drawn),
            how="semi",
            nulls_equal=True,
        )["#row"]
        return without_clashes(index.read(asked[rows]), index.schema, self._summary.estimation)

    def curves(self) -> pl.DataFrame:
        """Replay the runs, for each point's mean adoption at each step, with a 95% band.

        For your own model, these are the means of the series that it returned.

        Returns:
            A row for each point and step, as in `curves.csv`. Past step 200, the steps are thinned.

        >>> import sweeps
        >>> sweeps.study(f=0.2, trials=3, out="results/time").curves().columns[-4:]
        ['step', 'adoption_mean', 'adoption_low', 'adoption_high']
        """
        from sweeps.over_time import own_curves

        if self._summary.estimation.model.is_open:
            return own_curves(self.out, read_store(self.out).index, self._asked, self._summary)
        return self._over_time.curves

    def early_warnings(self) -> pl.DataFrame:
        """Replay the runs, and score how well their first steps tell whether they will tip.

        Returns:
            A row for each step and indicator, as in `warnings.csv`. If it is empty, a warning says why.

        >>> import sweeps
        >>> sweeps.study(f=0.14, trials=100, out="results/signs").early_warnings()["indicator"][0]
        'level'
        """
        if self._summary.estimation.model.is_open:
            raise InputError(f"out={self.out}: early warning needs a built-in model, whose runs can be replayed.")
        found = self._over_time
        for note in found.notes if len(found.warnings) else [found.lack]:
            warn(note)
        return found.warnings

    @cached_property
    def _over_time(self) -> "OverTime":
        from sweeps.over_time import over_time

        return over_time(self.out, read_store(self.out).index, self._asked, self._summary.estimation.model, self._ray)

    def report(self) -> Path:
        """Write the report on all of `out`, with its figures and tables, as `tipping report` does.

        Returns:
            The page's path.

        >>> import sweeps
        >>> sweeps.study(m=0, trials=3, out="results/static").report().name
        'report.html'
        """
        from sweeps.reporting import report_on

        return report_on(self.out, f"sweeps.load({str(self.out.name)!r}).report()")

    def compare(self, by: str, *, baseline: object = None, of: str = "threshold") -> pl.DataFrame:
        """Compare each level of a parameter with a baseline, all else being equal, as `tipping compare` does.

        Args:
            by: The parameter.
            baseline: One of its levels. By default it is the parameter's default if that was run, and else the lowest.
            of: `"threshold"`, `"finish_chance"` or `"restricted_mean"`.

        Returns:
            The other parameters, then `level`, `baseline`, and the `difference` with its interval, `low` to `high`.

        >>> import sweeps
        >>> results = sweeps.study(m=[0, 0.05], out="results/moving")
        >>> results.compare("m", baseline=0)["high"].item() < 0
        True
        """
        from tipping_analysis.estimates.comparisons import MEASURES, Contrast, compare_thresholds, compare_times

        estimation, measure = self._summary.estimation, Choice(MEASURES).check("of", of)
        contrast = Contrast.among(self.points, estimation.model, str(by), baseline)
        runs = without_clashes(self.runs, self.runs.schema, estimation)
        if measure == "threshold":
            return compare_thresholds(runs, estimation, contrast)
        return compare_times(runs, contrast, measure)

    def fit(self, method: str = "least-squares") -> pl.DataFrame:
        """Fit the time to ubiquity in all of `out`. It prints and writes what `tipping fit` does.

        Args:
            method: "least-squares" or "censored" for the paper's four models, or "scaling" for our law.

        Returns:
            The frame in `ttu_models.csv`, `ttu_models_censored.csv` or `ttu_scaling.csv`.

        Raises:
            ValueError: If the runs are of another model, or cannot support the scaling law.

        >>> import sweeps
        >>> grid = {"f": [0.2, 0.3, 0.4, 0.6], "m": [0.1, 0.2, 0.4, 0.8], "M": [0, 2, 5, 10]}
        >>> results = sweeps.study(**grid, steps=1000, trials=20, out="results/times")
        >>> held_out = results.fit(method="scaling").filter("held_out")  # doctest: +ELLIPSIS
        Held out of the fit: every point with m = 0.2 or with M = 2...
        """
        from sweeps.cli.fit import fit

        fitted = fit(self.out, method)
        print(*fitted.lines, sep="\n")
        return fitted.table

    def _tables(self) -> list[Shown]:
        model, tables = self._summary.estimation.model, []
        if with_intervals(self.points, model) or not self._has_thresholds:
            lone = f"With one {model.key(model.threshold.parameter)} there is no threshold {symbol(model)}."
            notes = [lone] if len(self.thresholds) and not self._has_thresholds else []
            tables.append(Shown(*output_table(self.points, model), notes, "points.csv"))
        if self._has_thresholds:
            tables.append(with_notes(self.thresholds, answers(self.thresholds, model), model, "thresholds.csv"))
        return tables

    def __repr__(self) -> str:
        return "\n\n".join(shown_text(table, self.out) for table in self._tables())

    def _repr_html_(self) -> str:
        from tipping_analysis.report.notebook import as_html

        return as_html(self._tables(), self.plot())


def stored_results(out: Path, ray: RaySettings) -> Results:
    stored = Stored.read(out)
    summary, _ = stored.summarised()
    wanted = stored.index.wanted()
    return Results(out, stored.index.points[wanted["point"]].with_columns(wanted["trials"]), summary, ray)
