import bz2
import gzip
import shutil
from pathlib import Path

import networkx as nx
import pytest

from sweeps.readers import source
from sweeps.readers.network_files import read_network
from sweeps.readers.source import Hints
from tipping_core.errors import InputError

EDGES = [("North Gate", "Unit #4"), ("Unit #4", "Café"), ("Café", "North Gate"), ("Café", "Mill")]
NAMED = "".join(f"{u},{v}\n" for u, v in EDGES)
NUMBERED = "1 2\n2 10\n10 1\n10 3\n"
PAJEK = '% note\r\n*vertices 4\r\n1 "North Gate"\r\n2 "Unit #4"\r\n3 Café\r\n4 Mill\r\n'


def read(content, **hints):
    Path("network").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_network(Path("network"), Hints(**hints))


def edges_of(network):
    return {frozenset(network.labels[end] for end in edge) for edge in network.graph.edges()}


def written_by(write):
    write(nx.Graph(EDGES), "written")
    return Path("written").read_bytes()


SAME_NAMED = {
    "plain": NAMED,
    "reversed": "".join(reversed(NAMED.splitlines(keepends=True))),
    "header": f"Source,Target\n{NAMED}",
    "title": f"Paths, 1900 to 1950\n\nfrom,to\n{NAMED},\n",
    "short title": f"Paths of the village\n{NAMED}",
    "comments": f"# a, b\n#source,target\n{NAMED}% end\n",
    "excel": "sep=;\n" + NAMED.replace(",", ";").replace("\n", ";0,5\r\n"),
    "tabs and old line ends": NAMED.replace(",", "\t").replace("\n", "\r"),
    "ends in later columns": "Id,Source,Target\n" + "".join(f"{n},{u},{v}\n" for n, (u, v) in enumerate(EDGES)),
    "unknown header over weights": "one,other,strength\n" + NAMED.replace("\n", ",2\n"),
    "quotes": "".join(f'"{u}" , "{v}"\n' for u, v in EDGES),
    "quotes and spaces": "".join(f'"{u}" "{v}"\n' for u, v in EDGES),
    "decomposed accent": NAMED.replace("é", "e\u0301", 1),
    "gzip": gzip.compress(NAMED.encode()),
    **{name: NAMED.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "matrix": ",Mill,Café,North Gate,Unit #4\nMill,0,1,0,0\nCafé,1,0,2,1\nNorth Gate,,2,0,1\nUnit #4,0,1,1,0\n",
    "matrix with trailing commas": ",Mill,Café,North Gate,Unit #4,\nMill,0,1,0,0,\nCafé,1,0,1,1,\n"
    "North Gate,0,1,0,1,\nUnit #4,0,1,1,0,\n",
    "matrix with missing entries": "id,Mill,Café,North Gate,Unit #4\nMill,NA,1,0,0\nCafé,1,NA,1,1\n"
    "North Gate,0,1,NA,1\nUnit #4,0,1,1,NA\n",
    "pandas' header": f"0,1\n{NAMED}",
    "pandas' index": ",0,1\n" + "".join(f"{n},{u},{v}\n" for n, (u, v) in enumerate(EDGES)),
    "R's table": '"a" "b"\n' + "".join(f'"{n}" "{u}" "{v}"\n' for n, (u, v) in enumerate(EDGES, 1)),
    "pajek": PAJEK + "*edges\r\n1 2\r\n2 3 5\r\n*Arcslist\r\n3 1 4\r\n",
    "pajek matrix": PAJEK + "*Matrix\n0 1 1 0\n0 0 1 0\n0 0 0 1\n0 0 0 0\n",
}
SAME_NUMBERED = {
    "unknown header": f"a b\n{NUMBERED}",
    "title and header": f"The village network\nu v\n{NUMBERED}",
    "comments and both ways": f"# From\tTo\r\n#5 6\r\n{NUMBERED}2\t1\r\n3  3\r\n",
    "weights": "% sym\n% 4 4 4\n" + NUMBERED.replace("\n", " 0,5\n"),
    "networkx's data": NUMBERED.replace("\n", " {'a': 1, 'b': 2}\n"),
    "floats": NUMBERED.replace("10 3", "10.0 3.0"),
    "remarks": NUMBERED.replace(" ", ",").replace("\n", " # note\n", 1),
    "matrix": "0,1,0,1\n1,0,0,1\n0,0,0,1\n1,1,1,0\n",
    "matrix of truths": "0,1,0,1\n1,0,0,1\n0,0,0,1\n1,1,1,0\n".replace("0", "FALSE").replace("1", "TRUE"),
    "R's matrix": '"","V1","V2","V3","V4"\n"1",0,1,0,1\n"2",1,0,0,1\n"3",0,0,0,1\n"4",1,1,1,0\n',
    "R's data frame": ",X1,X2,X3,X10\n1,0,1,0,1\n2,1,0,0,1\n3,0,0,0,1\n10,1,1,1,0\n",
    "R's table": '"from" "to"\n' + "".join(f'"{n}" {line}\n' for n, line in enumerate(NUMBERED.splitlines(), 1)),
    "an edge like pandas' header": ",0,1\n0,0,1\n1,1,10\n2,10,0\n3,10,3\n",
    "a weight without a heading": "from to\n1 2 5\n2 10 5\n10 1 5\n3 10 5\n",
    "matrix market": "%%MatrixMarket matrix coordinate pattern symmetric\n%\n4 4 4\n2 1\n4 2\n\n4 1\n4 3\n",
    "gml without labels": 'Creator "x"\ngraph\n[\n'
    + "".join(f"node [ id {node} ]\n" for node in (1, 2, 3, 10))
    + "".join("edge [ source {} target {} ]\n".format(*line.split()) for line in [*NUMBERED.splitlines(), "1 2"])
    + "]",
}


@pytest.mark.parametrize("form", SAME_NAMED)
def test_named_nodes_in_any_form(form):
    assert edges_of(read(SAME_NAMED[form])) == set(map(frozenset, EDGES))


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml, nx.write_pajek])
def test_files_that_networkx_writes(write):
    assert read(written_by(write)).identity == read(NAMED).identity


@pytest.mark.parametrize("form", SAME_NUMBERED)
def test_numbered_nodes_in_any_form(form):
    assert read(SAME_NUMBERED[form]).graph.edges().tolist() == [[0, 1], [0, 3], [1, 3], [2, 3]]


def test_a_name_may_begin_with_a_hash():
    assert len(edges_of(read("a,#tag\n#tag,b\nb,a\n"))) == 3


@pytest.mark.parametrize(
    ("content", "key", "edges"),
    [
        ("left,right\na,b\nb,c\n", "header", {True: 2, False: 3}),
        ("source,target\ntarget,b\n", "header", {True: 1, False: 2}),
        ("3 7\n" + "0 1\n" * 6 + "1 2\n", "header", {True: 2, False: 3}),
        (
            "".join(f"{100 + n} {n} {(n + 1) % 9}\n" for n in range(9)) * 2 + "200 0 1\n",
            "columns",
            {(1, 2): 10, (2, 3): 9},
        ),
        ("".join(f"{n} 99 {(n + 1) % 9}\n" for n in range(9)) + "0 99 2\n", "columns", {(1, 2): 9, (1, 3): 10}),
        ('Old paths\n"a" "b" 1\n"b" "c" 1\n', "header", {True: 2, False: 3}),
        ("#tag,b\na,b\nb,c\n", "comments", {True: 2, False: 3}),
        ("0,2,5\n1,0,7\n3,4,0\n", "format", {"adjacency": 3, "edgelist": 3}),
        ("North Gate Old Mill\nNorth Gate New Mill\n", "delimiter", {"space": 1}),
    ],
)
def test_what_cannot_be_told_names_the_key_that_settles_it(content, key, edges):
    with pytest.raises(InputError, match=f"line 1: .*{key}="):
        read(content)
    assert {value: len(edges_of(read(content, weights="none", **{key: value}))) for value in edges} == edges


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no edges"),
        ("source,target\n", "line 1"),
        ("1 2\n\n3\n2 4\n", "line 3"),
        ('a,b\nb,"c\nc,a\n', "line 2"),
        ("0,1,1\n1,0\n1,1,0\n", "line 2"),
        (",a,b,c\na,0,1,0\nb,1,0,x\nc,0,1,0\n", "line 3"),
        ("b,c,,a\n1,1,a,0\n0,0,b,1\n0,0,c,1\n", "line"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3"),
        ("*Vertices 999999999\n", "limit"),
        ('<graphml>\n<node id="a"/>\n<edge source="a" target="b"/></graphml>', "line 3"),
        ("<graphml>\n<node id=a/>", "line 2"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ]\n]", "line 3"),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 2\n\n1 2\n1 5\n", "line 5"),
        ("%%MatrixMarket matrix coordinate pattern general\n99999999999 99999999999 1\n1 2\n", "line 2"),
        (gzip.compress(NAMED.encode(), mtime=0)[:-9], "gzip"),
        (b"PK\3\4\0\0\0\0\xff\xfe\0\0", "not a text file"),
        (bz2.compress(NAMED.encode()), "not a text file"),
        ("id,a,b,c\n" + "".join(f"p{n},0,1,1\n" for n in range(9)), "line 1: a matrix of 9 rows"),
    ],
)
def test_a_malformed_file_gets_its_name_and_line(content, message):
    with pytest.raises(InputError, match=f"^network.*{message}"):
        read(content)


def test_the_limit_counts_unpacked_bytes(monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        read(gzip.compress(NUMBERED.encode() * 100))


def test_what_the_file_holds_is_said():
    assert read("1 2 5\n1 2 5\n2 1 5\n2 3 7\n4 4 5\n").description.split("; ") == [
        "network: 4 nodes, 2 edges, 2 components",
        "the ends are columns 1 and 2",
        "the weights are column 3",
        "the first edge is 1 – 2",
        "it holds directions (3 arcs, for direction=), weights (5 to 7, for weighted=true), 1 repeat (which "
        "weighted=true adds up)",
        "left out 1 loop",
    ]


def test_the_columns_of_the_ends_can_be_given(tipping):
    Path("a.csv").write_text("when,ego,alter\n" + "".join(f"{n},{u},{v}\n" for n, (u, v) in enumerate(EDGES)))
    line = "sweep ray=off topology=file path=a.csv f=0.5 trials=1"
    assert ": 4 nodes, 4 edges" in tipping(f"{line} columns=[2,3]").err
    assert "line 1" in tipping(f"{line} columns=[2,4]", code=2).err
    assert "columns: give the two" in tipping(f"{line} columns=2", code=2).err


def test_a_network_is_its_graph_and_outlives_its_file(tipping, stored):
    line = "sweep -m ray=off out=out topology=file f=0.25,0.5 trials=2"
    Path("a.csv").write_text(NAMED)
    assert ": 4 nodes, 4 edges" in tipping(f"{line} path=a.csv").err
    shutil.move("a.csv", "b.csv")
    assert ": 0 computed now" in tipping(f"{line} path=b.csv").out
    Path("b.csv").write_text(f"{NAMED}Mill,Well\n")
    assert ": 4 computed now" in tipping(f"{line} path=b.csv").out
    Path("b.csv").unlink()
    assert ": 8 done, 0 missing" in tipping("status out").out
    tipping("merge out --out merged")
    graph = stored("out").filter(N=5)["graph"][0]
    assert ": 2 computed now, 4 already" in tipping(f"{line} graph={graph} trials=3 out=merged").out
