"""`tipping curves OUT`: adoption over time, and early warning."""

from sweeps.cli.arguments import out_or_keys_parser, results_of
from sweeps.results import Results
from sweeps.terminal import table_text
from tipping_analysis.report.document import Figure, render
from tipping_analysis.report.over_time import BAND_CAUTION, FORMATS, time_section
from tipping_analysis.report.samples import some_points
from tipping_analysis.tables import write_csv


def _early_warning(results: Results) -> list[str]:
    """Print the scores, write them and the figures, and return the files' names."""
    found, out, points = results._over_time, results.out, results.points
    write_csv(out / "warnings.csv", found.warnings)
    print(BAND_CAUTION, end="\n\n")
    if found.warnings.is_empty():
        print(found.lack)
        # A figure from earlier keys would now belie warnings.csv.
        for kind in "png", "pdf":
            (out / "figures" / f"warnings.{kind}").unlink(missing_ok=True)
    else:
        print(table_text(found.warnings, FORMATS), "", found.meaning, *found.notes, *found.findings, sep="\n")
    section = time_section(found, some_points(points), len(points), results._summary.estimation.model)
    section.blocks = [block for block in section.blocks if isinstance(block, Figure)]
    return ["warnings.csv", *render(section, out)["files"]]


def main(arguments: list[str]) -> None:
    parser = out_or_keys_parser("curves", "Replay runs, for mean adoption at each step and for early signs of tipping.")
    results = results_of(parser.parse_intermixed_args(arguments))
    write_csv(results.out / "curves.csv", results.curves())
    print(f"Curves of {len(results.points):,} points, from {results.points['trials'].sum():,} runs.")
    if results._summary.estimation.model.is_open:
        print("They are the series that your model returned. Early warning needs a built-in model.")
        files = []
    else:
        files = _early_warning(results)
    print(f"\nFiles in {results.out}: {', '.join(['curves.csv', *files])}")
