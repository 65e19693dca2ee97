"""`tipping sweep`, the Hydra app."""

from sweeps.config.flags import describe, only_describes, parse_arguments
from sweeps.config.request import read_request
from sweeps.running import run_request
from sweeps.terminal import print_files


def main(arguments: list[str]) -> None:
    invocation, flags = parse_arguments(arguments)
    if only_describes(flags):
        describe(invocation, flags, arguments)
        return
    request = read_request(invocation)
    outcome = run_request(request)
    print(outcome.results)
    print_files(request.out, outcome.runs, outcome.computed)
