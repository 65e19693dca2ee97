"""A file is read only if it can be read one way. Otherwise each reading is offered, and its keys must give it."""

import json
import random
import re
import zipfile
from pathlib import Path

import networkx as nx
import pytest

from sweeps.readers.network_files import from_networkx, read_network
from sweeps.readers.source import Hints
from tipping_core.errors import InputError

RING = "Ada,Bo{}\nBo,Cy{}\nCy,Di{}\nDi,Eli{}\nEli,Ada{}\n".format
STAR = "0 1 1 1 1\n1 0 0 0 0\n1 0 0 0 0\n1 0 0 0 1\n1 0 0 1 0\n"
OFFER = r"((?:\w+=\S+ )+)\((\d+) nodes?, (\d+) edges?\)"


def read(content, nodes=None, **hints):
    Path("network").write_text(content, "utf-8")
    if nodes is not None:
        Path("people").write_text(nodes, "utf-8")
    return read_network(Path("network"), Hints(**hints), None if nodes is None else Path("people"))


def counts(network):
    return len(network.labels), len(network.graph.edges())


def edges(network):
    return {frozenset(network.labels[end] for end in edge) for edge in network.graph.edges()}


def followed(content):
    """The network that is read, or that of each reading that is offered, which must have the counts promised."""
    try:
        return [read(content)]
    except InputError as refusal:
        offers = re.findall(OFFER, str(refusal))
    found = []
    for keys, *promised in offers:
        hints = dict(each.split("=") for each in keys.split())
        hints |= {key: json.loads(hints[key]) for key in ("header", "columns", "title_lines") if key in hints}
        found.append(read(content, **hints))
        assert counts(found[-1]) == tuple(map(int, promised))
    return found


DOUBTS = {
    "survey in names": (
        "Pupil,Form,Best pal,Next pal\nAda,7A,Bo,Cy\nBo,7A,Ada,Di\nCy,7A,Di,Eli\nDi,7B,Cy,Flo\nEli,7B,Flo,Ada\n"
        "Flo,7B,Eli,Bo\n",
        [(6, 9)],
    ),
    "survey in numbers": (
        "id,school,net11,net12,net13\n101,1,102,103,104\n102,1,101,103,105\n103,1,101,102,106\n104,2,105,106,101\n"
        "105,2,104,106,102\n106,2,104,105,103\n",
        [(6, 9)],
    ),
    "isolate above edges": ("Zed\nAda Bo\nBo Cy\nCy Di\nDi Ada\nDi Eli\n", [(5, 5), (6, 5)]),
    "isolate above nominations": ("Zed\nAda Bo Cy Di\nBo Cy\nCy Di Eli\nDi Eli\n", [(5, 7), (6, 7)]),
    "all pairs": ("from,to,lunches\na,b,3\na,c,0\na,d,0\nb,c,1\nb,d,0\nc,d,2\n", [(4, 3), (4, 6)]),
    "ids or places": (
        '{"nodes": [{"id": 2}, {"id": 0}, {"id": 1}], "links": [{"source": 0, "target": 1}]}',
        [(3, 1), (3, 1)],
    ),
}


@pytest.mark.parametrize("form", DOUBTS)
def test_the_keys_of_each_reading_give_it_on_the_command_line(form, tipping):
    content, expected = DOUBTS[form]
    Path("a").write_text(content)
    line = "sweep ray=off topology=file path=a f=0.5 trials=1"
    offers = re.findall(OFFER, " ".join(tipping(line, code=2).err.split()))
    assert [(int(nodes), int(ties)) for _, nodes, ties in offers] == expected
    for number, (keys, nodes, ties) in enumerate(offers):
        assert f"a: {nodes} nodes, {ties} edge" in " ".join(tipping(f"{line} {keys} out=o{number}").err.split())


def drawn_people(draw):
    size, start = draw.choice([8, 30, 120]), draw.choice([1, 1, 101, None])
    people = [f"P{n}x" if start is None else str(start + n) for n in range(size)]
    kinds = {
        "seniority": lambda: draw.randint(1, 20),
        "years": lambda: draw.randint(18, 70),
        "office": lambda: draw.choice(["North", "South", "West"]),
        "smokes": lambda: draw.randint(1, 2),
        "score": lambda: round(draw.random() * 9, 2),
    }
    chosen = draw.sample(list(kinds), draw.randint(1, 4))
    return people, {name: [str(kinds[name]()) for _ in people] for name in chosen}


def table(columns):
    return "".join(",".join(row) + "\n" for row in [columns, *zip(*columns.values(), strict=True)])


@pytest.mark.parametrize("seed", range(20))
def test_a_random_table_of_people_is_refused(seed):
    draw = random.Random(seed)
    people, traits = drawn_people(draw)
    with pytest.raises(InputError, match="nodes="):
        read(table({draw.choice(["id", "pupil", "Name", "respondent"]): people} | traits))


@pytest.mark.parametrize("seed", range(20))
def test_a_random_survey_is_read_rightly_or_offered_so(seed):
    draw = random.Random(seed)
    people, _ = drawn_people(draw)
    headings = draw.choice([["best pal", "next pal"], ["net11", "net12", "net13"], ["sits by", "plays with", "asks"]])
    named = [draw.sample([each for each in people if each != person], len(headings)) for person in people]
    named = [[*row[:-1], row[-1] if draw.random() < 0.8 else ""] for row in named]
    columns = [*zip(headings, zip(*named, strict=True), strict=True)]
    columns.insert(draw.choice([0, len(columns)]), ("form", [draw.choice(["7A", "7B"]) for _ in people]))
    right = {frozenset((person, each)) for person, row in zip(people, named, strict=True) for each in row if each}
    first = followed(table({draw.choice(["id", "pupil"]): people} | dict(columns)))[0]
    assert (edges(first), first.attributes.columns) == (right, ["form"])


def test_nodexl_leaves_out_skipped_rows_and_keeps_hidden_ones():
    network = read("Vertex 1,Vertex 2,Visibility\n" + RING(",Show", ",", ",Hide", ",", ",") + "Ada,Cy,Skip\n")
    assert counts(network) == (5, 5)
    assert "left out 1 row" in network.description


@pytest.mark.parametrize(
    "content",
    [
        "Source,Target,Rating\n" + RING(",4", ",-10", ",2", ",-3", ",0"),
        "Source,Target,weight,mood\n" + RING(",1,4", ",1,-10", ",2,2", ",1,-3", ",1,0"),
        "graph [ node [ id 1 ] node [ id 2 ]"
        + "".join(f" edge [ source 1 target 2 mood {n} ]" for n in (0, -1, -2))
        + "]",
        "#EDGES\na,b,x,0\nb,c,x,-1\nc,a,x,-2\n",
    ],
)
def test_unused_zeros_and_negative_numbers_get_a_warning(content):
    network = read(content)
    assert "went unused" in network.description
    assert "1 zero and 2 negative numbers" in network.warnings[0]


@pytest.mark.parametrize("label", ["1,000", "1.00", "+1", "01", "1e0"])
def test_a_label_is_never_changed(label):
    network = read(f'source,target\n"{label}",1\n1,2\n2,"{label}"\n', f'id,age\n"{label}",60\n1,21\n2,22\n')
    assert dict(zip(network.labels, network.attributes["age"], strict=True)) == {label: 60, "1": 21, "2": 22}
    assert "matched 3 of its 3" in network.description


def test_a_float_is_its_whole_number_only_where_both_occur():
    assert read("1.0 2.0\n2.0 3.0\n").labels == ["1.0", "2.0", "3.0"]
    assert read("1.0 1.1\n1 1.1\n").labels == ["1", "1.0", "1.1"]
    assert "2.0 and 2 were taken for one person" in read("1 2.0\n2 3.0\n").warnings[0]


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [
        ('from,to,weight\na,b,"1,200"\nb,c,950\n', [950, 1200], [1.2, 950]),
        ("from;to;weight\na;b;0,5\nb;c;1.200\n", [0.5, 1.2], [0.5, 1200]),
        (";a;b;c\na;0;1,200;0\nb;0;0;30\nc;0;0;0\n", [30, 1200], [1.2, 30]),
    ],
)
def test_weights_that_may_be_thousands_name_their_key(content, point, comma):
    assert "decimal_mark=point or decimal_mark=comma" in read(content).weights_fault
    for mark, weights in ("point", point), ("comma", comma):
        network = read(content, decimal_mark=mark)
        assert (sorted(network.ties["weight"]), network.weights_fault) == (weights, None)


@pytest.mark.parametrize(
    ("people", "hub"),
    [
        ("id,age\n1,60\n2,21\n3,22\n4,23\n5,24\n", "1"),
        ("id,age\n5,24\n2,21\n3,22\n4,23\n1,60\n", "1"),
        ("id,age\n0,60\n1,21\n2,22\n3,23\n4,24\n", "0"),
        ("name,age\nZed,60\nBo,21\nCy,22\nDi,23\nAda,24\n", "Zed"),
        ("age\n60\n21\n22\n23\n24\n", "0"),
        ("sex,age\nF,60\nM,21\nF,22\nF,23\nM,24\n", "0"),
    ],
)
def test_a_table_lines_up_with_an_unlabelled_matrix(people, hub):
    network = read(STAR, people)
    assert (network.labels[0], network.attributes["age"].to_list()) == (hub, [60, 21, 22, 23, 24])
    assert network.identity == read(STAR).identity
    assert "matched 5 of its 5" in network.description


def test_a_table_that_cannot_be_lined_up_is_refused():
    with pytest.raises(InputError, match="a row for each"):
        read(STAR, "id,age\n2,60\n3,21\n")


@pytest.mark.parametrize("key", ["links", "edges"])
@pytest.mark.parametrize("graph", [nx.les_miserables_graph(), nx.grid_2d_graph(2, 3), nx.DiGraph([(2, 0), (0, 1)])])
def test_networkx_s_json_is_its_graph(graph, key):
    network, same = read(json.dumps(nx.node_link_data(graph, edges=key), indent=1)), from_networkx(graph)
    assert (network.labels, network.origin) == (same.labels, same.origin)


def test_d3_s_links_give_places():
    links = [{"source": 0, "target": 1, "value": 3}, {"source": 1, "target": 2, "value": 5}]
    network = read(json.dumps({"nodes": [{"name": name} for name in ("Cy", "Ada", "Bo")], "links": links}))
    assert network.labels == ["Ada", "Bo", "Cy"]
    assert network.ties.select("source", "target", "weight").rows() == [(2, 0, 3), (0, 1, 5)]


@pytest.mark.parametrize(
    "content",
    [
        "*Vertices 9999999\n*Edges\n1 2\n",
        "dl n=9999999 format=edgelist1\ndata:\n1 2\n",
        "dl n=1 nm=99999999999 diagonal absent\ndata:\n",
        "%%MatrixMarket matrix coordinate pattern general\n9999999 9999999 1\n1 2\n",
        "%%MatrixMarket matrix coordinate pattern general\n3 3 99999999\n1 2\n",
    ],
)
def test_a_vast_declared_size_is_refused(content):
    with pytest.raises(InputError, match=r"line \d: .*declares [9,]+ "):
        read(content)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ('<row r="1"><c r="A1"></c></row><row><c t="n" r="XFD1048576"><v>1</v></c></row>', "XFD1048576"),
        (
            '<table:table-row table:number-rows-repeated="999999"/><table:table-row>'
            '<table:table-cell table:number-columns-repeated="26"/><table:table-cell office:value="1"/>',
            "AA1000000",
        ),
        ('<sst uniqueCount="99999999999"></sst>', "99,999,999,999 strings"),
    ],
)
def test_a_vast_workbook_is_refused(part, message):
    with zipfile.ZipFile("book.xlsx", "w") as book:
        book.writestr("xl/workbook.xml", "")
        book.writestr("xl/part.xml", part)
    with pytest.raises(InputError, match=message):
        read_network(Path("book.xlsx"), Hints())


def test_a_nameless_actor_is_refused_with_its_line():
    with pytest.raises(InputError, match="line 3: this actor has no name"):
        read("#ACTORS\nAda,30\n,31\n#EDGES\nAda,Bo,work\n")


@pytest.mark.parametrize("first", ["Form,7A,7A,7B,7B,7B", "id,1,2,3,4,5"])
def test_the_people_of_a_survey_need_not_come_first(first):
    rows = ["Pupil,Best,Next", "Ada,Bo,Cy", "Bo,Cy,Ada", "Cy,Di,Bo", "Di,Eli,Cy", "Eli,Ada,Di"]
    network = followed("".join(f"{cell},{row}\n" for cell, row in zip(first.split(","), rows, strict=True)))[0]
    assert counts(network) == (5, 6)


def test_blanks_among_all_pairs_get_a_warning():
    assert "are ties too (3)" in read("from,to,x\na,b,3\na,c,\nb,c,1\na,d,\nb,d,\nc,d,2\n").warnings[0]
