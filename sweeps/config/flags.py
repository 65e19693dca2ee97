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
from hydra.core.object_type import ObjectType
from hydra.errors import HydraException
from omegaconf import OmegaConf

from sweeps.config.compose import CONF, Composed, Config, after_the_experiment, compose, loader_for, nested
from sweeps.config.invocation import Invocation
from sweeps.config.keys import keys_of
from sweeps.config.overrides import parse
from tipping_core.declaration import Parameter
from tipping_core.errors import InputError, warn
from tipping_core.values import shown

_USAGE = """Run what is missing of a sweep, and print each configuration's threshold.

  tipping sweep [-m] [key=value ...]
  tipping sweep -m topology=lattice,smallworld m=0,0.05 'M=range(0,11,5)'
"""


def _refuse(message: str) -> NoReturn:
    raise InputError(f"{message}. See tipping sweep --help.")


def _lazy_help_allowed() -> AbstractContextManager[Any]:
    """From Python 3.14, argparse checks each flag's help as it is added. One of Hydra's is not a string."""
    return patch.object(argparse.ArgumentParser, "_check_help", create=True)


def only_describes(flags: argparse.Namespace) -> bool:
    return bool(flags.help or flags.hydra_help or flags.cfg or flags.info or flags.shell_completion)


def parse_arguments(arguments: list[str]) -> tuple[Invocation, argparse.Namespace]:
    with _lazy_help_allowed():
        parser = get_args_parser()
    with patch.object(parser, "error", _refuse):
        flags = parser.parse_intermixed_args(arguments)
    if flags.config_path or flags.experimental_rerun:
        raise InputError("--config-path and --experimental-rerun are not supported. Use --config-dir.")
    if (flags.package or flags.resolve) and not flags.cfg and not flags.help:
        warn("--package and --resolve have no effect without --cfg.")
    name = (flags.config_name or "config").removesuffix(".yaml")
    flags.multirun = flags.multirun or "hydra.mode=MULTIRUN" in flags.overrides
    overrides = [] if flags.shell_completion else flags.overrides
    return Invocation.typed(overrides, flags.multirun, flags.config_dir, name), flags


def explained(parameter: Parameter) -> str:
    where = "".join(f" (with {name}={', '.join(values)})" for name, values in parameter.applies.items())
    return parameter.help + where


def _help(invocation: Invocation, config: Config, keys: Iterable[Parameter]) -> str:
    loader = loader_for(invocation.config_dir)
    groups = sorted(set(loader.list_groups("")) - {"hydra", "__pycache__"})
    presets = [f"{group}: {', '.join(loader.get_group_options(group, ObjectType.CONFIG))}" for group in groups]
    lines = [f"{f'{each.key}: {shown(config[each.key])}':<28} {explained(each)} [{each.kind}]" for each in keys]
    flags = "Flags: -m for several values of a key, --cfg job, --config-dir DIR. More: --hydra-help."
    return "\n".join(
        [_USAGE, "== Presets (group=name) ==", *presets, "", "== Keys (key=value), as now set ==", *lines, "", flags]
    )


def _nested(config: Composed) -> Any:
    return OmegaConf.to_container(nested(config.values, config.literal))


def describe(invocation: Invocation, flags: argparse.Namespace, arguments: list[str]) -> None:
    configs = compose(invocation)
    if flags.help:
        print(_help(invocation, configs[0].values, keys_of(configs[0].model).values()))
    elif flags.cfg == "job" and not flags.package:
        # Hydra cannot show a multirun. Ours is a few configs, whose lists are swept.
        docs = [each.values if flags.multirun else _nested(each) for each in configs]
        if isinstance(topologies := invocation.keys.get("topology"), list):
            docs = (
                [doc | {"topology": name} for doc in docs for name in topologies]
                if docs[0]["topology"] == topologies
                else docs
            )
        print(yaml.safe_dump_all(docs, sort_keys=False, default_flow_style=None if flags.multirun else False), end="")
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
