"""Arguments that several commands take."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from tipping_core.errors import InputError

if TYPE_CHECKING:
    from sweeps.results import Results


def _folder(text: str) -> Path:
    return Path(text.removeprefix("out=")).expanduser()


def out_parser(command: str, description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(f"tipping {command}", description=description)
    parser.add_argument("out", type=_folder, metavar="OUT", help="a sweep's results folder")
    return parser


def out_or_keys_parser(command: str, description: str) -> argparse.ArgumentParser:
    """For a command that analyses a store, or a sweep. Use `parse_intermixed_args`, and then `results_of`."""
    parser = argparse.ArgumentParser(
        f"tipping {command}",
        description=description,
        epilog="Given OUT, it analyses all that is stored there. Given a sweep's keys, it runs what is missing of "
        "that sweep, and analyses those points alone. ray= may go with either, and is auto by default.",
    )
    parser.add_argument("given", nargs="*", metavar="OUT | key=value")
    parser.add_argument("-m", "--multirun", action="store_true", help="as for sweep; several values do not need it")
    parser.add_argument("--config-dir", metavar="DIR", help="a folder of your own presets")
    return parser


def results_of(flags: argparse.Namespace, check: Callable[..., object] | None = None) -> "Results":
    """A store's results, or a sweep's once it is complete. `out=OUT` with no other key is a store.

    `check` gets a sweep's points and declaration before any work starts.
    """
    # Imported here, so that commands which take only OUT start without Hydra.
    from sweeps.config.invocation import Invocation
    from sweeps.config.request import read_ray, read_request
    from sweeps.results import stored_results
    from sweeps.running import run_request

    def invocation(keys: list[str]) -> Invocation:
        return Invocation.typed(keys, True, flags.config_dir, defaults={"ray": "auto"})

    on_ray = [each for each in flags.given if each.startswith(("ray=", "ray."))]
    rest = [each for each in flags.given if each not in on_ray]
    folders = [each for each in rest if ("=" not in each and not _removes_preset(each)) or Path(each).is_dir()]
    if len(rest) == 1 and (folders or rest[0].startswith("out=")):
        return stored_results(_folder(rest[0]), read_ray(invocation(on_ray)))
    if folders:
        raise InputError(
            f"{folders[0]}: give one results folder, or a sweep's keys. To use both, write out={folders[0]}."
        )
    if not rest:
        raise InputError("Give a results folder, or a sweep's keys.")
    request = read_request(invocation(flags.given))
    if check:
        check(request.points, request.declaration)
    return run_request(request).results


def _removes_preset(argument: str) -> bool:
    return argument.startswith("~") and argument[1:].isidentifier()
