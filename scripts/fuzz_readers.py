"""Mutate small network files at random, and report those that are neither read nor refused in good time.

Run it as `python scripts/fuzz_readers.py SECONDS [SEED]`. The file under trial is kept, in case the process aborts.
"""

import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path
from typing import Any

from sweeps.readers.network_files import READERS, read_network
from sweeps.readers.source import Hints
from tipping_core.errors import InputError

SAMPLES = [
    'Title\n# note\nsource,target,weight,type\na,b,2,x\n"b, c",a,"1,200",y\nc,a,0,x\n',
    "% sym\n1 2 5 10\n2 3 1 20\n3 1 2 30\n",
    "a b {'weight': 2}\nb c {}\n",
    "id,sex,friend1,friend2\n1,F,2,3\n2,M,1,NA\n3,F,-9,\n",
    "z\na b c d\nb c\nc d e\nd e\n",
    ",a,b,c,age\na,0,2,0,30\nb,1,0,1,41\nc,0,NA,0,52\n",
    "0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0\n",
    "# a\nb 2\n# b\nc 1\n",
    '*Network n\n*Vertices 3 1\n1 "a"\n2 "b"\n3 "c"\n*Arcs :1 "kin"\n1 2 2\n*Edgeslist\n1: 2 3 1\n*Matrix\n1 1\n'
    "*Partition p\n*Vertices 3\n1\n2\n1\n",
    "dl n=3 nm=2\nlabels embedded\nlevel labels:\nx,y\ndata:\na b c\na 0 2 0\nb 1 0 1\nc 0 0 0\n"
    "a 0 1 0\nb 1 0 1\nc 0 0 0\n",
    "dl nr=2, nc=2 format=edgelist2\nrow labels:\na,b\ndata:\n1 1\n!\n2 2 3\n",
    "dl n=3 format=lowerhalf diagonal absent\nlabels: a b c\ndata:\n2\n0 1\n",
    "dl n=3 format=nodelist1b\ndata:\n2 2 3\n0\n1 1\n",
    "#TYPE multiplex\n#LAYERS\nk,DIRECTED\n#ACTOR ATTRIBUTES\nage,NUMERIC\n#ACTORS\na,3\nb,4\n#EDGE ATTRIBUTES\n"
    "k,weight,NUMERIC\n#EDGES\na,b,k,2\nb,c,j\n",
    'graph [ directed 1\nnode [ id 0 label "a" ]\nnode [ id 1 name "b" ]\nedge [ source 0 target 1 value 2 ]\n]',
    '<graphml>\n<key id="w" for="edge" attr.name="weight"><default>1</default></key>\n<graph edgedefault="directed">\n'
    '<node id="a"/>\n<node id="b"/>\n<edge source="a" target="b"><data key="w">2</data></edge>\n</graph>\n</graphml>',
    "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 2\n2 1 2\n",
    '{"directed": true,\n"nodes": [\n{"id": "a", "age": 3},\n{"id": 1}],\n'
    '"links": [\n{"source": "a", "target": 1, "value": 2},\n{"source": 1, "target": "a"}]}',
]
PEOPLE = ["id,age\n1,30\n2,41\n3,5\n4,6\n", "name;sex\na;F\nb;M\nz;F\n", "a 3\nb 4\n"]
WORDS = re.split(" ", "0 1 -1 7.0 1,5 1e999 9999999 99999999999999999999 NA null [] {} a é ² ٣ # * ! : \" ' , ;  \n")
HINTS: dict[str, list[Any]] = {
    "format": list(READERS),
    "header": [True, False],
    "columns": [(1, 2), (3, 2), (1, 3, 4)],
    "weights": ["3", "none"],
    "layers": ["1"],
    "title_lines": [0, 1, 50],
    "decimal_mark": ["point", "comma"],
}
_SLOW = 5


def mutated(text: str, draw: random.Random) -> str:
    """Drop, repeat, swap or replace a few of the text's words or lines, or cut it short."""
    for _ in range(draw.choice([1, 1, 2, 3])):
        parts = re.findall(draw.choice([r"\w+|\W", r"\w+|\W", r".*\n|.+"]), text) or [""]
        at, other = draw.randrange(len(parts)), draw.choice(parts)
        choices = [[], [parts[at]] * 2, [other], [draw.choice(WORDS)], [draw.choice(WORDS)]]
        text = "".join([*parts[:at], *draw.choice(choices), *(parts[at + 1 :] if draw.random() > 0.05 else [])])
    return text


def fault_of(path: Path, hints: Hints, nodes: Path | None) -> str | None:
    start = time.process_time()
    try:
        read_network(path, hints, nodes)
    except InputError as refusal:
        if error := refusal.__cause__:
            ours = [frame for frame in traceback.extract_tb(error.__traceback__) if "readers" in frame.filename]
            return f"{type(error).__name__} at {Path(ours[-1].filename).name}:{ours[-1].lineno}"
    return "slow" if time.process_time() - start > _SLOW else None


def main(seconds: float, seed: int) -> int:
    draw, folder, end = random.Random(seed), Path(tempfile.mkdtemp()), time.monotonic() + seconds
    path, people, faults, count = folder / "network", folder / "people", set[str](), 0
    print(f"The file under trial is {path}.", flush=True)
    warnings.simplefilter("error", RuntimeWarning)
    while time.monotonic() < end:
        text = mutated(draw.choice(SAMPLES), draw)
        table = mutated(draw.choice(PEOPLE), draw) if draw.random() < 0.2 else None
        keys = {key: draw.choice(values) for key, values in HINTS.items() if draw.random() < 0.06}
        path.write_text(text, "utf-8")
        people.write_text(table or "", "utf-8")
        count += 1
        if (fault := fault_of(path, Hints(**keys), None if table is None else people)) and fault not in faults:
            faults.add(fault)
            print(f"{fault}: {text!r}, with {keys} and the people {table!r}", flush=True)
    print(f"{count:,} files, {len(faults)} faults.")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0))
