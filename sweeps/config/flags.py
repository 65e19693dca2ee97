"""Hydra's own flags, and what they show instead of running: the help, the config, and Hydra's information."""

import argparse
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Any, NoReturn
from unittest.mock import patch

import hydra
import yaml
from hydra._internal.utils import get_args_parser
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from omegaconf import OmegaConf

from sweeps.config.compose import CONF, Composed, Config, after_the_experiment, compose, loader_for, nested, presets
from sweeps.config.invocation import Invocation
from sweeps.config.keys import keys_of
from sweeps.config.overrides import parse
from sweeps.config.spelling import check_flags
from tipping_core.declaration import Parameter
from tipping_core.errors import InputError, warn
from tipping_core.values import shown

_USAGE = """Run what is missing of a sweep, and print each configuration's threshold.

  tipping sweep [key=value ...]
  tipping sweep topology=lattice,smallworld m=0,0.05 'M=range(0,11,5)'
"""
_OFFERED = ("--help", "--multirun", "--cfg", "--config-dir", "--config-name", "--hydra-help", "--resolve", "--info")
"""Those of Hydra's flags that are suggested and completed."""


def _refuse(message: str) -> NoReturn:
    raise InputError(f"{message}. See tipping sweep --help.")


def _lazy_help_allowed() -> AbstractContextManager[Any]:
    """From Python 3.14, argparse checks each flag's help as it is added. One of Hydra's is not a string."""
    return patch.object(argparse.ArgumentParser, "_check_help", create=True)


def only_describes(flags: argparse.Namespace) -> bool:
    return bool(flags.help or flags.hydra_help or flags.cfg or flags.info)


def _parser() -> argparse.ArgumentParser:
    with _lazy_help_allowed():
        return get_args_parser()


def offered_actions() -> list[argparse.Action]:
    return [each for each in _parser()._actions if not each.option_strings or {*each.option_strings} & {*_OFFERED}]


def parse_arguments(arguments: list[str]) -> tuple[Invocation, argparse.Namespace]:
    check_flags("sweep", arguments, [], _OFFERED, [])  # The parser would take --m=0.1 for --multirun.
    with patch.object(parser := _parser(), "error", _refuse):
        flags, unknown = parser.parse_known_intermixed_args(arguments)
    check_flags("sweep", arguments, unknown, _OFFERED, flags.overrides)
    if flags.shell_completion:
        raise InputError(
            "--shell-completion: Hydra's would miss most keys. `tipping completion` sets up Tab for `tipping sweep`."
        )
    if flags.config_path or flags.experimental_rerun:
        raise InputError("--config-path and --experimental-rerun are not supported. Use --config-dir.")
    if (flags.package or flags.resolve) and not flags.cfg and not flags.help:
        warn("--package and --resolve have no effect without --cfg.")
    name = (flags.config_name or "config").removesuffix(".yaml")
    flags.multirun = flags.multirun or "hydra.mode=MULTIRUN" in flags.overrides
    return Invocation.typed(flags.overrides, flags.multirun, flags.config_dir, name), flags


def explained(parameter: Parameter) -> str:
    where = "".join(f" (with {name}={', '.join(values)})" for name, values in parameter.applies.items())
    return parameter.help + where


def _help(invocation: Invocation, config: Config, keys: Iterable[Parameter]) -> str:
    groups = [f"{group}: {', '.join(names)}" for group, names in presets(loader_for(invocation.config_dir)).items()]
    lines = [f"{f'{each.key}: {shown(config[each.key])}':<28} {explained(each)} [{each.kind}]" for each in keys]
    flags = "Flags: --cfg job, --config-dir DIR. More: --hydra-help, and `tipping help KEY`."
    return "\n".join(
        [_USAGE, "== Presets (group=name) ==", *groups, "", "== Keys (key=value), as now set ==", *lines, "", flags]
    )


def _nested(config: Composed) -> Any:
    return OmegaConf.to_container(nested(config.values, config.literal))


def describe(invocation: Invocation, flags: argparse.Namespace, arguments: list[str]) -> None:
    configs = compose(invocation)
    lists = [text for text in (invocation.texts or {}).values() if parse(text).is_sweep_override()]
    is_multirun = flags.multirun or bool(lists)
    if flags.help:
        print(_help(invocation, configs[0].values, keys_of(configs[0].model).values()))
    elif flags.cfg == "job" and not flags.package:
        # Hydra cannot show a multirun. Ours is a few configs, whose lists are swept.
        docs = [each.values if is_multirun else _nested(each) for each in configs]
        if isinstance(topologies := invocation.keys.get("topology"), list):
            docs = (
                [doc | {"topology": name} for doc in docs for name in topologies]
                if docs[0]["topology"] == topologies
                else docs
            )
        print(yaml.safe_dump_all(docs, sort_keys=False, default_flow_style=None if is_multirun else False), end="")
    elif lists and not flags.multirun:
        raise InputError(f"{lists[0]}: Hydra shows this for one value of each key. `--cfg job` shows a whole sweep.")
    else:
        # Hydra knows only what is in files, so it is given the declared keys too.
        ConfigStore.instance().store("tipping", {"defaults": ["_self_", invocation.config_name], **_nested(configs[0])})
        quoted = {text: str(parse(text).input_line) for text in (invocation.texts or {}).values()}
        rest = [*(after_the_experiment(quoted.get(each, each)) for each in arguments), "--config-name", "tipping"]
        with patch.object(sys, "argv", ["tipping sweep", *rest]), _lazy_help_allowed():
            try:
                hydra.main(str(CONF), "tipping", version_base="1.3")(lambda cfg: None)()
            except (ValueError, HydraException) as error:
                raise InputError(f"{' '.join(arguments)}: {str(error).splitlines()[0]}") from None
