"""Arguments that several commands take."""

import argparse
from pathlib import Path


def out_parser(command: str, description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(f"tipping {command}", description=description)
    parser.add_argument(
        "out",
        type=lambda text: Path(text.removeprefix("out=")).expanduser(),
        metavar="OUT",
        help="a sweep's results folder",
    )
    return parser
