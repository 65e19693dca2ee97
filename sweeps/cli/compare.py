"""`tipping compare OUT --by KEY`: each level of a parameter against a baseline."""

from sweeps.cli.arguments import out_or_keys_parser, results_of
from sweeps.terminal import shown_text
from tipping_analysis.estimates.comparisons import Contrast
from tipping_analysis.report.comparisons import FILES, comparison_findings, comparison_table, measure_label
from tipping_analysis.tables import write_csv
from tipping_core.errors import InputError

_MOST_FINDINGS = 8


def main(arguments: list[str]) -> None:
    parser = out_or_keys_parser("compare", "Compare each level of a parameter with a baseline, all else being equal.")
    parser.add_argument("--by", required=True, metavar="KEY", help="the parameter")
    parser.add_argument("--baseline", metavar="LEVEL", help="default: the key's default if that was run, or the lowest")
    flags = parser.parse_intermixed_args(arguments)
    results = results_of(flags, lambda points, model: Contrast.among(points, model, flags.by, flags.baseline))
    model, by = results._summary.estimation.model, flags.by
    measures = ["finish_chance", "restricted_mean"] if model.time else []
    if results._has_thresholds and model.key(by.removeprefix("model.")) != model.key(model.threshold.parameter):
        measures.insert(0, "threshold")
    if not measures:
        raise InputError(f"--by {by}: these runs have no threshold and no time to compare. points.csv has their means.")
    tables = {measure: results.compare(by, baseline=flags.baseline, of=measure) for measure in measures}
    for measure, name in FILES.items():
        if measure in tables:
            write_csv(results.out / name, tables[measure])
        else:
            # It would be taken for part of this comparison.
            (results.out / name).unlink(missing_ok=True)
    for measure in measures[:1] if "threshold" in tables else measures:
        print(f"The difference in {measure_label(measure, model)}, by {by}:\n")
        print(shown_text(comparison_table(tables[measure], measure, model), results.out), end="\n\n")
    if 0 < len(tables.get("threshold", [])) <= _MOST_FINDINGS:
        column = Contrast.among(results.points, model, by).column
        print(*comparison_findings(tables["threshold"], column, model), sep="\n", end="\n\n")
    print(f"Files in {results.out}: {', '.join(FILES[measure] for measure in measures)}")
