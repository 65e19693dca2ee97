"""`tipping help`, which derives from the table of commands and from the keys' declarations."""

import argparse
import io
from contextlib import redirect_stdout

from sweeps.cli.arguments import ParserExit
from sweeps.cli.commands import COMMANDS
from tipping_core.errors import InputError, did_you_mean, nearest, suggestion

SHELLS = ("bash", "zsh", "fish")
ABOUT_ITSELF = {
    "help": "Explain a command or a key, as in `tipping help sweep` or `tipping help m`.",
    "completion": f"Print what makes Tab complete commands and keys, given a shell: {', '.join(SHELLS)}.",
}
"""These two commands have no workflow, and no twin in Python."""
_SYNONYMS = {
    "sweep": ["run", "study", "simulate", "batch", "experiment", "keys"],
    "resume": ["continue", "restart"],
    "show": ["view", "watch", "animate", "draw"],
    "report": ["analyse", "analyze", "summary", "results"],
    "status": ["progress", "info"],
    "merge": ["join", "combine"],
    "verify": ["check"],
    "reproduce": ["replicate"],
}


def summaries() -> dict[str, str]:
    return {name: str(command.__doc__) for name, command in COMMANDS.items()} | ABOUT_ITSELF


def no_such_command(name: str) -> InputError:
    if "=" in name or name == "-m":
        return InputError(f"{name}: a command comes first, as in `tipping sweep {name} …`.")
    advice = suggestion(name, [*summaries(), "--version"], synonyms=_SYNONYMS)
    return InputError(f"There is no command '{name}'. {advice}")


def asked_for_help(name: str) -> tuple[str, argparse.ArgumentParser | None]:
    """Return what a command says to --help, and its parser, unless that is Hydra's."""
    parser = None
    with redirect_stdout(io.StringIO()) as said:
        try:
            COMMANDS[name](["--help"])
        except ParserExit as ended:
            parser = ended.parser
    return said.getvalue().rstrip(), parser


def help_on(*topics: str) -> str:
    """Explain commands and keys, or with no topic list the commands."""
    if topics:
        return "\n\n".join(_explained("help" if each in ("-h", "--help") else each) for each in topics)
    listing = "\n".join(f"  {name:<10} {summary}" for name, summary in summaries().items())
    return f"usage: tipping COMMAND [--help] ...\n\nSweep a model of convention tipping.\n\ncommands:\n{listing}"


def _explained(topic: str) -> str:
    if topic in ABOUT_ITSELF:
        return ABOUT_ITSELF[topic]
    from sweeps.config.glossary import glossary
    from sweeps.config.spelling import SYNONYMS

    entries, key = glossary(), topic.partition("=")[0]
    texts = [asked_for_help(topic)[0]] if topic in COMMANDS else []
    texts += ["\n".join(entries[key].lines)] if key in entries else []
    if not texts:
        alike = nearest(key, [*summaries(), *entries], SYNONYMS | _SYNONYMS)
        advice = did_you_mean(alike) or "`tipping help` lists the commands, and `tipping help sweep` the keys."
        raise InputError(f"There is no command or key '{topic}'. {advice}")
    return "\n\n".join(texts)
