"""What `study` and `load` return."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from sweeps.execution.pool import RaySettings
from sweeps.workflows.steps.summary import Summary
from sweeps.workflows.sweep import overview
from tipping_analysis.report.blocks import Table
from tipping_analysis.tables import with_names
from tipping_core.errors import InputError, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from sweeps.workflows.verify import Verdict
    from tipping_analysis.report.over_time import OverTime


class Results:
    """The runs of a study or a store, and what they come to. In a notebook it shows as a table and a figure.

    The frames are polars', and `.to_pandas()` converts them.

    Attributes:
        out: The results folder.
    """

    def __init__(self, summary: Summary, ray: RaySettings) -> None:
        self.out, self._summary, self._ray = summary.out, summary, ray

    @cached_property
    def runs(self) -> pl.DataFrame:
        """One row for each run. They are read from `out` when first asked for."""
        return self._summary.stored_runs()

    def scan(self) -> pl.LazyFrame:
        """Query the runs without holding them all. A query reads `out` in parts, and only the outputs that it uses.

        Returns:
            A lazy frame of the rows of `runs`, in no set order. Collect it with `engine="streaming"` to save memory.

        >>> import polars as pl, sweeps
        >>> runs = sweeps.study(f=[0.1, 0.9], trials=3, out="results/lazy").scan()
        >>> runs.filter(f=0.9).select(pl.len()).collect(engine="streaming").item()
        3
        """
        return self._summary.lazy_runs()

    @property
    def points(self) -> pl.DataFrame:
        """One row for each point, as in `points.csv`."""
        return self._named(self._summary.all_points)

    @cached_property
    def design(self) -> pl.DataFrame:
        """One row for each row of the design, in its order and with its repeats, as in `design_results.csv`."""
        return self._named(self._summary.design)

    @property
    def thresholds(self) -> pl.DataFrame:
        """One row for each configuration, as in `thresholds.csv`. Read its column `why`. Empty if there is none."""
        return self._named(self._summary.thresholds)

    def _named(self, frame: pl.DataFrame) -> pl.DataFrame:
        return with_names(frame, self._summary.model)

    def plot(
        self,
        x: str | Sequence[str] | None = None,
        y: str | Sequence[str] | None = None,
        hue: str | None = None,
        col: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw means with their intervals, as `tipping plot` does. What is not given is chosen from the sweep.

        Args:
            x: A parameter. A list gives a panel for each.
            y: An output, `"finish_chance"` or `"f_star"`, or a list of them.
            hue: A parameter with a line for each value.
            col: A parameter with a panel for each value.
            ax: Your own matplotlib axes, to draw into.

        Returns:
            A matplotlib figure, which `savefig` writes to a file.

        >>> import sweeps
        >>> results = sweeps.study(m=[0, 0.05], trials=3, out="results/small")
        >>> results.plot(x="f", y="ttu", hue="m").savefig("times.pdf")
        """
        from sweeps.workflows.plot import plot

        return plot(self._summary, ax, x=x, y=y, hue=hue, col=col).plot()

    def curves(self) -> pl.DataFrame:
        """Replay the runs, for each point's mean adoption at each step, with a 95% band.

        For your own model, these are the means of the series that it returned.

        Returns:
            A row for each point and step, as in `curves.csv`. Past step 200, the steps are thinned.

        >>> import sweeps
        >>> sweeps.study(f=0.2, trials=3, out="results/time").curves().columns[-4:]
        ['step', 'adoption_mean', 'adoption_low', 'adoption_high']
        """
        from sweeps.workflows.curves import returned_curves

        return self._named(self._over_time.curves) if self._summary.model.horizon else returned_curves(self._summary)

    def early_warnings(self) -> pl.DataFrame:
        """Replay the runs, and score how well their first steps tell whether they will tip.

        Returns:
            A row for each step and indicator, as in `warnings.csv`. If it is empty, a warning says why.

        >>> import sweeps
        >>> sweeps.study(f=0.14, trials=100, out="results/signs").early_warnings()["indicator"][0]
        'level'
        """
        found = self._over_time
        for note in found.notes if len(found.warnings) else [found.lack]:
            warn(note)
        return found.warnings

    @cached_property
    def _over_time(self) -> "OverTime":
        from sweeps.workflows.curves import over_time

        return over_time(self._summary, self._ray)

    def report(self) -> Path:
        """Write the report on all of `out`, with its figures and tables, as `tipping report` does.

        Returns:
            The page's path.

        >>> import sweeps
        >>> sweeps.study(m=0, trials=3, out="results/static").report().name
        'report.html'
        """
        from sweeps.workflows.report import report

        return report(self.out, f"sweeps.load({str(self.out.name)!r}).report()")

    def verify(self, sample: int | None = None) -> "Verdict":
        """Make some runs of `out` again and compare, as `tipping verify` does. It warns if any differs.

        Args:
            sample: How many runs; by default 100.

        Returns:
            An answer with the counts `checked` and `differing`, and the table `"differences"`.

        >>> import sweeps
        >>> sweeps.study(m=0, trials=3, out="results/static").verify(5).differing
        0
        """
        from sweeps.workflows.verify import verify

        if (verdict := verify(self.out, sample)).differing:
            warn(str(verdict.blocks[0]))
        return verdict

    def compare(
        self,
        by: str | None = None,
        *,
        baseline: object = None,
        of: str = "threshold",
        table: Any = None,
        rename: Mapping[str, str] | None = None,
    ) -> pl.DataFrame:
        """Compare each level of a parameter with a baseline, all else being equal, as `tipping compare` does.

        Args:
            by: The parameter.
            baseline: One of its levels. By default it is the parameter's default if that was run, and else the lowest.
            of: `"threshold"`, `"finish_chance"` or `"restricted_mean"`.
            table: In place of `by`: a file or frame of outside results. It then prints, writes and returns
                `agreement.csv`.
            rename: Our name for each of its columns that has another.

        Returns:
            The other parameters, then `level`, `baseline`, and the `difference` with its interval, `low` to `high`.

        >>> import sweeps
        >>> results = sweeps.study(m=[0, 0.05], out="results/moving")
        >>> results.compare("m", baseline=0)["high"].item() < 0
        True
        """
        from sweeps.workflows.compare import compare_with, differences

        if (by is None) == (table is None):
            raise InputError("compare: give either a parameter as by, or outside results as table.")
        if table is None:
            return self._named(differences(self._summary, str(by), baseline, of))
        print(answer := compare_with(self._summary, table, rename))
        return answer.tables["agreement"]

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
        return printed_fit(self.out, method)

    def __repr__(self) -> str:
        return repr(overview(self._summary))

    def _repr_html_(self) -> str:
        from tipping_analysis.report.notebook import MOST_ROWS

        answer = overview(self._summary)
        # A long table of outputs would bury the thresholds.
        if len(answer.tables) > 1 and isinstance(first := answer.blocks[0], Table) and len(first.frame) > MOST_ROWS:
            del answer.blocks[0]
        return answer._repr_html_()


def printed_fit(source: Any, method: str, *more: Any) -> pl.DataFrame:
    from sweeps.workflows.fit import METHODS, fit

    print(answer := fit(source, method, *more))
    return answer.tables[METHODS[method]]
