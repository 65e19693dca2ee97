"""`tipping report OUT`."""

import shlex

from sweeps.cli.arguments import out_parser
from sweeps.reporting import report_on


def main(arguments: list[str]) -> None:
    out = out_parser("report", "Write OUT/report.html, with its figures and tables.").parse_args(arguments).out
    print(report_on(out, shlex.join(["tipping", "report", *arguments])))
