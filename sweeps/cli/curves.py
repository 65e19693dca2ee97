"""`tipping curves OUT`: adoption over time, and early warning."""

from sweeps.cli.arguments import out_or_keys_parser, results_of
from sweeps.results import Results
from sweeps.terminal import table_text
from tipping_analysis.report.document import Figure
from tipping_analysis.report.figures.style import journal_style, save
from tipping_analysis.report.over_time import BAND_CAUTION, FORMATS, OverTime, time_section
from tipping_analysis.report.samples import some_points
from tipping_analysis.tables import write_csv


def _print_scores(found: OverTime) -> None:
    print(BAND_CAUTION, end="\n\n")
    if found.warnings.is_empty():
        print(found.lack)
    else:
        print(table_text(found.warnings, FORMATS), "", found.meaning, *found.notes, *found.findings, sep="\n")


def _draw(results: Results) -> list[str]:
    """Return the figures' names."""
    points, model = results.points, results._summary.estimation.model
    section = time_section(results._over_time, some_points(points), len(points), model)
    figures = [block for block in section.blocks if isinstance(block, Figure)]
    # If there are no scores now, a figure from earlier keys would belie warnings.csv.
    for kind in "png", "pdf":
        (results.out / f"warnings.{kind}").unlink(missing_ok=True)
    with journal_style():
        for figure in figures:
            save(figure.draw(), results.out, figure.name)
    return [figure.name for figure in figures]


def main(arguments: list[str]) -> None:
    parser = out_or_keys_parser("curves", "Replay runs, for mean adoption at each step and for early signs of tipping.")
    results = results_of(parser.parse_intermixed_args(arguments))
    write_csv(results.out / "curves.csv", results.curves())
    print(f"Curves of {len(results.points):,} points, from {results.points['trials'].sum():,} runs.")
    if results._summary.estimation.model.is_open:
        print("They are the series that your model returned. Early warning needs a built-in model.")
        print(f"\nFiles in {results.out}: curves.csv")
        return
    write_csv(results.out / "warnings.csv", results._over_time.warnings)
    _print_scores(results._over_time)
    print(f"\nFiles in {results.out}: curves.csv, warnings.csv, {' and '.join(_draw(results))} (.png, .pdf)")
