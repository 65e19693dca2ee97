"""Each format must give the ties that were written: who, how strong, which way and in which layer."""

import random
import re
import zipfile
from pathlib import Path

import networkx as nx
import pandas as pd
import polars as pl
import pytest

import sweeps
from sweeps.readers import rows
from sweeps.readers.network_files import from_networkx, read_network
from sweeps.readers.source import Hints
from tipping_core.errors import InputError


def read(content, nodes=None, **hints):
    Path("network").write_bytes(content.encode() if isinstance(content, str) else content)
    if isinstance(nodes, str):
        Path("people").write_text(nodes)
        nodes = Path("people")
    return read_network(Path("network"), Hints(**hints), nodes)


def ties(network):
    """As `a>b*2@work`, with - for a mutual tie and ~ where the file does not say. A weight of 1 is left out."""
    found = []
    for u, v, weight, directed, layer in network.ties.iter_rows():
        ends = [network.labels[u], network.labels[v]]
        text = {True: ">", False: "-", None: "~"}[directed].join(sorted(ends) if directed is False else ends)
        found.append(text + ("" if weight in (None, 1) else f"*{weight:g}") + (f"@{layer}" if layer else ""))
    return " ".join(sorted(found))


def advice(message):
    """The hints of each key=value that a message offers."""
    return [
        {key: tuple(map(int, value[1:-1].split(","))) if key == "columns" else value}
        for key, value in re.findall(r"(\w+)=(\[.*?\]|\w+)", message)
    ]


def workbook(**sheets):
    main, office = "http://schemas.openxmlformats.org/spreadsheetml/2006/main", "http://schemas.openxmlformats.org"
    kinds = f"{office}/officeDocument/2006/relationships"
    with zipfile.ZipFile("book.xlsx", "w") as book:
        names = "".join(f'<sheet name="{name}" sheetId="{n}" r:id="{name}"/>' for n, name in enumerate(sheets, 1))
        book.writestr(
            "xl/workbook.xml", f'<workbook xmlns="{main}" xmlns:r="{kinds}"><sheets>{names}</sheets></workbook>'
        )
        links = "".join(
            f'<Relationship Id="{n}" Type="{kinds}/worksheet" Target="worksheets/{n}.xml"/>' for n in sheets
        )
        book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        book.writestr(
            "_rels/.rels",
            f'<Relationships><Relationship Id="a" Type="{kinds}/officeDocument" Target="xl/workbook.xml"/>'
            "</Relationships>",
        )
        for name, table in sheets.items():
            cell = {str: '<c t="inlineStr"><is><t>{}</t></is></c>', int: "<c><v>{}</v></c>"}
            data = "".join(f"<row>{''.join(cell[type(each)].format(each) for each in row)}</row>" for row in table)
            book.writestr(
                f"xl/worksheets/{name}.xml", f'<worksheet xmlns="{main}"><sheetData>{data}</sheetData></worksheet>'
            )
    return Path("book.xlsx").read_bytes()


MUTUAL, ARCS = "a-b*2 b-c", "a>b*2 b>a b>c"
LABELS = '*Vertices 3\n1 "a" 0.1 0.2\n2 "b"\n3 "c"\n'
FILES = {
    "symmetric matrix": (",a,b,c\na,0,2,0\nb,2,0,1\nc,0,1,0\n", MUTUAL),
    "matrix": (",a,b,c\na,0,2,0\nb,1,0,1\nc,0,0,0\n", ARCS),
    "untidy matrix": (",B,A,C,age\na,2,n/a,0,30\nb,-,1,1,41\nc,0,0,,52\n", ARCS),
    "matrix of ids": ("id1,id2,id3\n0,1,0\n1,0,1\n0,1,0\n", "id1-id2 id2-id3"),
    "matrix of nodes": (",node1,node2,node3\nnode1,0,1,0\nnode2,1,0,1\nnode3,0,1,0\n", "node1-node2 node2-node3"),
    "all pairs": ("ego,alter,knows\n1,2,1\n1,3,0\n1,4,NA\n2,3,1\n2,4,0\n3,4,1\n", "1~2 2~3 3~4"),
    "Gephi's": ("Source,Target,Type,Id,Weight\na,b,Directed,0,2\nb,c,Undirected,1,1\n", "a>b*2 b-c"),
    "layers": ("layer,from,to\nkin,a,b\nwork,a,b\n", "a~b@kin a~b@work"),
    "times": ("start_time,end_time,send_col,receive_col\n0.1,0.1,11,2\n0.2,0.2,2,11\n", "11~2 2~11"),
    "times after the ends": ("# source, target, time\n1,2,0\n2,3,7\n", "1~2 2~3"),
    "networkx's data": ("a b {'kind': 1, 'weight': 2.0}\nb c {}\na c {'weight': 0}\n", "a~b*2 b~c"),
    "a quoted line break": ('from,to\n"a\nz",b\nb,c\n', "a z~b b~c"),
    "nominations": ("ego,friend1,friend2,friend3\n1,2,3,NA\n2,1,0,0\n3,,,\n4,,,\n", "1~2 1~3 2~1"),
    "two questions": (
        "id,sex,friend1,friend2,advice1,advice2\n1,F,2,3,2,\n2,M,1,,,\n3,F,,,1,\n",
        "1~2@advice 1~2@friend 1~3@friend 2~1@friend 3~1@advice",
    ),
    "adjacency list": ("a;b\nb;c;d\nc;a;d;e\nd\n", "a~b b~c b~d c~a c~d c~e"),
    "networkx's adjacency list": ("# made\n0 1 2 3\n1 2 3\n2 3\n3\n", "0~1 0~2 0~3 1~2 1~3 2~3"),
    "adjacency list with colons": ("1: 2, 3\n2: 1\n3:\n", "1~2 1~3 2~1"),
    "matrix labelled at its side": ("a 0 1 0\nb 1 0 1\nc 0 0 0\n", "a>b b>a b>c"),
    "DL, sentences": ("DL N=2\nFORMAT = edgelist\nLABELS:\nOn data: a\nb, c d\nDATA:\n1 2 1", "On data: a~b, c d"),
    "numbered names": (
        "from,to,weight\nuser 1,user 2,5\nuser 2,user 3,1\n",
        "user 1~user 2*5 user 2~user 3",
    ),
    "KONECT sym": ("% sym positive\n1 2 2 1000\n2 3 1 900\n", "1-2*2 2-3"),
    "KONECT asym": ("% asym unweighted\n% 2 2 2\n1 2\n2 1\n", "1>2 2>1"),
    "KONECT bip": ("% bip unweighted\n1 1\n1 2\n2 1\n", "1-b1 1-b2 2-b1"),
    "LGL": ("# a\nb 2\n# b\nc 1\n", MUTUAL),
    "DL, wrapped": (
        "DL\nN=3\nFORMAT = FULLMATRIX DIAGONAL PRESENT\nROW LABELS:\na\nb\nc\nCOLUMN LABELS:\na\nb\nc\nDATA:\n"
        "0 2\n0 1 0 1 0 0 0\n",
        ARCS,
    ),
    "DL, embedded": ("dl n=3\nlabels embedded\ndata:\na b c\na 0 2 0\nb 1 0 1\nc 0 0 0\n", ARCS),
    "DL, no diagonal": ("dl n=3, diagonal=absent\nlabels:\na,b,c\ndata:\n2 0\n1 1\n0 0\n", ARCS),
    "DL, lower half": ("dl n=3 format=lowerhalf diagonal absent\nlabels: a b c\ndata:\n2\n0 1\n", MUTUAL),
    "DL, upper half": ("dl n=3 format=uh\nlabels:\na,b,c\ndata:\n0 2 0\n0 1\n0\n", MUTUAL),
    "DL, levels": ("DL N=2 NM=2\nLEVEL LABELS:\nkin\nwork\nDATA:\n0 1\n1 0\n0 0\n3 0\n", "1-2@kin 2~1*3@work"),
    "DL, edges": ('dl n 3 format = el1\nlabels embedded:\ndata:\n"a z" b 2\nb,c\n', "a z~b*2 b~c"),
    "DL, levels of edges": ("dl n=3 nm=2 format=edgelist1\ndata:\n1 2\n!\n2 3\n!\n", "1~2@1 2~3@2"),
    "DL, nodes": ("dl n=3 format=nodelist1\nlabels:\na,b,c\ndata:\n2 1 3\n1\n", "b~a b~c"),
    "DL, counted nodes": ("dl n=3 format=nodelist1b\ndata:\n2 2 3\n0\n1 1\n", "1~2 1~3 3~1"),
    "DL, two modes": ("DL NR=2 NC=2\nROW LABELS:\na\nb\nCOL LABELS:\nx\ny\nDATA:\n1 1\n0 1\n", "a-x a-y b-y"),
    "DL, edges of two modes": ("dl nr=2, nc=2 format=edgelist2\ndata:\n1 1\n2 2 3\n", "1-b1 2-b2*3"),
    "DL, nodes of two modes": (
        "dl nr=2 nc=2 format=nodelist2\nrow labels embedded\ncolumn labels embedded\ndata:\na x y\nb y\n",
        "a-x a-y b-y",
    ),
    "Pajek": (LABELS + "*Arcs\n1 2 2 c Blue\n1 3 0\n*Edgeslist\n2 3\n", "a>b*2 b-c"),
    "Pajek's relations": (
        LABELS + '*Arcs :1 "kin"\n*Edges :2 "co work"\n2 3\n*Arcs\n1: 1 2 2\n',
        "a>b*2@kin b-c@co work",
    ),
    "Pajek's matrices": (LABELS + '*Matrix :1 "kin"\n0 2 0\n2 0 0\n0 0 0\n', "a-b*2@kin"),
    "Pajek's two modes": ("*Vertices 5 2\n*Matrix\n1 1 0\n0 1 1\n", "1-3 1-4 2-4 2-5"),
    "mpx": (
        "#TYPE multiplex\n#LAYERS\nkin,UNDIRECTED\nboss,DIRECTED\n#EDGE ATTRIBUTES\nboss,weight,NUMERIC\n"
        "#EDGES\na,b,kin\nb,a,kin\n-- note\nb,c,boss,3\n",
        "a-b@kin b>c*3@boss",
    ),
    "mpx with ties between layers": ("#TYPE\nmultilayer\n#EDGES\na,x,b,x\na,x,c,y\n", "a-b@x a-c@x-y"),
    "Netzschleuder's GML": (
        'graph [ directed 1\nnode [ id 0 _pos "1, 2" name "b" ]\nnode [ id 1 v NaN name "a" ]\n'
        "edge [ source 0 target 1 value 2 ] ]",
        "b>a*2",
    ),
    "Matrix Market": ("%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 2\n2 1 2\n", "1-2*2"),
}


@pytest.mark.parametrize("form", FILES)
def test_ties_are_read_as_written(form):
    content, written = FILES[form]
    network = read(content)
    assert ties(network) == written
    assert network.weights_fault is None
    assert "the first edge is" in network.description


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml, None])
def test_a_graph_keeps_its_weights_layers_and_attributes(kind, write):
    graph = kind([("a", "b", {"weight": 2.0, "layer": "kin"}), ("b", "c", {"weight": 0.0, "layer": "work"})])
    graph.add_nodes_from([("c", {"age": 30, "sex": "F"}), ("a", {"age": 41})])
    if write:
        write(graph, "written")
    network = read(Path("written").read_bytes()) if write else from_networkx(graph)
    assert ties(network) == ("a>b*2@kin" if graph.is_directed() else "a-b*2@kin")
    assert network.attributes.select("age", "sex").rows() == [(41, None), (None, None), (30, "F")]


SIENA = "0 1 0 10\n1 0 11 10\n9 9 0 10\n10 10 10 0\n"
DOUBTS = {
    "time first": ("20 101 102\n40 101 102\n40 103 104\n60 102 103\n", "101~102 101~102 102~103 103~104"),
    "date first": ("2020-01-01,a,x\n2020-01-02,a,y\n2020-01-02,b,y\n", "a~x a~y b~y"),
    "RSiena": (SIENA, "0>1 1>0 1>2"),
    "project": ("*Network a\n*Vertices 3\n*Edges\n1 2\n*Network b\n*Vertices 3\n*Edges\n2 3\n", "2-3"),
    "two graphs": (
        '<graphml><graph id="x"/><graph id="y"><node id="a"/><node id="b"/><edge source="a" target="b"/>'
        "</graph></graphml>",
        "a~b",
    ),
    "people and events": ("name,x,y,z\na,1,0,1\nb,0,1,0\nc,0,0,1\nd,0,0,0\n", "a-x a-z b-y c-z"),
    "two questions of all pairs": ("from,to,kin,work\na,b,1,0\na,c,0,0\nb,c,0,1\n", "b~c"),
    "two nominations each": ("1 2 3\n2 4 5\n3 1 4\n4 5 1\n5 3 2\n", "1~2 1~3 2~4 2~5 3~1 3~4 4~1 4~5 5~2 5~3"),
    "LGL in numbers": ("# 1\n2 5\n# 2\n3 7\n", "1-2*5 2-3*7"),
    "ties like a table of people": ("id,name\n1,x\n2,x\n3,y\n", "1~x 2~x 3~y"),
}


@pytest.mark.parametrize("form", DOUBTS)
def test_the_advice_of_a_refusal_leads_to_the_right_ties(form):
    content, meant = DOUBTS[form]
    with pytest.raises(InputError) as refusal:
        read(content)
    readings = []
    for hints in advice(str(refusal.value)):
        try:
            readings.append(ties(read(content, **hints)))
        except InputError as error:
            readings.append(str(error))
    assert meant in readings


@pytest.mark.parametrize("seed", range(20))
def test_random_lists_with_a_time_or_a_layer_first_are_never_misread(seed):
    draw, is_timed = random.Random(seed), seed % 2
    size = draw.choice([8, 20, 100])
    edges = [draw.sample(range(1, size + 1), 2) for _ in range(6 * size)]
    firsts = sorted(draw.randint(1, draw.choice([size, 10**6]) if is_timed else 3) for _ in edges)
    content = "".join(
        f"{first} {u} {v}{'' if is_timed else ' 2'}\n" for first, (u, v) in zip(firsts, edges, strict=True)
    )
    with pytest.raises(InputError, match=r"columns=\[2,3\]" + ("" if is_timed else ".*layers=1")):
        read(content)
    written = [f"{u}~{v}" + ("" if is_timed else f"*2@{first}") for first, (u, v) in zip(firsts, edges, strict=True)]
    assert ties(read(content, columns=(2, 3), layers=None if is_timed else "1")) == " ".join(sorted(written))


@pytest.mark.parametrize(
    ("content", "key", "meant"),
    [
        ("from,to,calls,texts\na,b,2,0\nb,c,1,5\n", "4", "b~c*5"),
        ("1 2 1600000000\n2 3 1500000000\n", "none", "1~2 2~3"),
        ("from,to,weight\na,b,strong\nb,c,2\n", "none", "a~b b~c"),
        ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 calls 3 ] ]", "calls", "1-2*3"),
    ],
)
def test_doubtful_weights_refuse_nothing_and_name_their_key(content, key, meant):
    assert {"weights": key} in advice(read(content).weights_fault)
    settled = read(content, weights=key)
    assert (ties(settled), settled.weights_fault) == (meant, None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,gender,grade\n1,F,10\n2,M,11\n3,F,10\n", "nodes="),
        ("650\t2BIO1\tF\n498\t2BIO1\tF\n627\tMP\tM\n857\tMP\tF\n", "nodes="),
        ('<?xml version="1.0"?><Meta><node id="1"/><link source="1" target="1"/></Meta>', "XML of a kind"),
        ('{"nodes": [1, 2],\n"links": [[1, 2]]}', "JSON"),
        ("Id,Label\nAnn,Ann\nBo,Bo\nCy,Cy\n", "nodes="),
        (",a,b,c\na", "headings"),
        ("digraph {\na -> b\n}", "DOT"),
        ("graph [\n" + "a [ " * 5000, "line 2: .*nested"),
        (",a,b,c\na,0,1,0\nb,1,0,1\ncc,0,1,0\n", "'cc'.*'c'"),
        ("dl n=3\ndata:\n0 1 1\n", "9 entries"),
        ("dl n=2 format=edgelist1\ndata:\n1 2\n1 3\n", "line 4: '3'"),
        ('from,to\n"a\nz",b\nc,\n', "line 4"),
    ],
    ids=range(12),
)
def test_a_refusal_names_its_cause(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("*Vertices 3\n", "no edges"),
        ('from,to\nAnn,"Bo, Cy"\nBo,Ann\nCy,Bo\n', "'Bo, Cy' was taken for one name"),
        ("1,2\n2,3\n3,4\n4,5\nTotal,4\n", "numbers, save Total"),
        ("source,target,sign\n1,2,1\n1,3,-1\n3,4,-1\n", "negative weights.*2 of 3"),
        ("1 2 3\n2 3 0\n7 8 1\n", "a 0 there is no tie.*weights=none"),
        ("from,to\n1,2\n3,NA\n", r"NA \(line 3\) was taken for a name"),
    ],
)
def test_what_may_have_been_meant_otherwise_gets_a_warning(content, warning):
    assert re.search(warning, " ".join(read(content).warnings))


def test_pajek_s_partitions_and_vectors_are_attributes():
    network = read(
        LABELS + "*Edges\n1 2\n*Partition sex.clu\n*Vertices 3\n1\n2\n1\n*Vector age\n*Vertices 3\n.5\n2\n3\n"
    )
    assert network.attributes.to_dict(as_series=False) == {"sex": [1, 2, 1], "age": [0.5, 2, 3]}


def test_a_table_reads_the_same_in_small_chunks(monkeypatch):
    content = "from,to\n" + "".join(f'"p {n}",p {n * 7 % 31}\n\n' for n in range(31))
    whole = ties(read(content))
    monkeypatch.setattr(rows, "_CHUNK", 40)
    assert ties(read(content)) == whole
    with pytest.raises(InputError, match="line 64"):
        read(f"{content}p 1,\n")


def test_a_workbook_gives_ties_and_people():
    edges, people = [["from", "to", "weight"], [1, 2, 3]], [["id", "age"], [2, 30], [5, 41]]
    network = read(workbook(Edges=edges, Nodes=people), Path("book.xlsx"))
    assert (ties(network), network.attributes["age"].to_list()) == ("1~2*3", [None, 30, 41])
    with pytest.raises(InputError, match=r"2 \(Autumn\).*network=2 \(2 nodes, 1 edge\)"):
        read(workbook(Spring=people, Autumn=edges))
    assert ties(read(workbook(Spring=people, Autumn=edges), network="Autumn")) == "1~2*3"


PEOPLE = {"id": [10, 2, 7], "age": [30.5, None, 2], "sex": ["F", "M", "F"]}
TABLES = {
    "plain": "id,age,sex\n10,30.5,F\n2,NA,M\n7,2,F\n",
    "a spreadsheet's": "People\nsex;age;pupil\nF;30,5;10.0\nM;;2.0\nF;2;7.0\nF;2;7.0\n",
    "R's": '"id" "age" "sex"\n"1" 10 30.5 "F"\n"2" 2 NA "M"\n"3" 7 2 "F"\n',
    "grouped, with totals": "who,what,what,\nid,age,sex,\n10,30.5,F,\n2,,M,\n7,2,F,\nTotal,32.5,,\n",
    "polars": pl.DataFrame(PEOPLE),
    "pandas": pd.DataFrame(PEOPLE),
    "pandas' index": pd.DataFrame(PEOPLE).set_index("id").rename_axis(None),
}


@pytest.mark.parametrize("form", TABLES)
def test_a_table_of_people_joins_the_network(form):
    network = read("1 2\n2 10\n", TABLES[form])
    assert (network.labels, ties(network)) == (["1", "2", "7", "10"], "1~2 2~10")
    assert network.attributes.select("age", "sex").rows() == [(None, None), (None, "M"), (2, "F"), (30.5, "F")]
    assert "matched 2 of its 3 people, and added 1" in network.description
    assert "lacks 1 of its people, such as 1," in network.warnings[0]


def test_other_tables_of_people():
    assert read("1 2\n", "9\tMP\tF\n1\tMP\tM\n2\tPC\tM\n").attributes["3"].to_list() == ["M", "M", "F"]
    assert read(LABELS + "*Edges\n1 2\n", "id,age\n3,5\n2,6\n1,7\n4,8\n").attributes["age"].to_list() == [8, 7, 6, 5]
    assert read("from,to\nAnn Lee,Bo\n", "Ann Lee\nBo\nCy Orr\n").labels == ["Ann Lee", "Bo", "Cy Orr"]
    assert "none of its people" in read("1 2\n", "name,age\nAnn,3\n").warnings[0]
    with pytest.raises(InputError, match="people, line 3: 1 has a second row"):
        read("1 2\n", "id,age\n1,3\n1,4\n")


def test_people_without_ties_are_agents(tipping, stored):
    Path("ties.txt").write_text("1 5 2\n1 2 10\n2 5 10\n")
    Path("people.csv").write_text(TABLES["plain"])
    keys = "topology=file path=ties.txt columns=[2,3] layers=1 weights=none nodes=people.csv"
    said = tipping(f"sweep ray=off out=out {keys} f=0.5 trials=1").err
    assert "lacks 1 of its people" in " ".join(said.split())
    assert stored("out")["N"].to_list() == [4]
    sweeps.study(graph=nx.path_graph(3), nodes=pd.DataFrame(PEOPLE), f=0.5, trials=1, ray="off", out="frame")
    assert stored("frame")["N"].to_list() == [5]


@pytest.mark.parametrize("other", ["ANN", "Ann.", "\uff21nn", "Anna"])
def test_names_that_are_nearly_the_same_get_a_warning(other):
    network = read(f"source,target\nAnn,Bo\nBo,Cy\nCy,{other}\n")
    assert len(network.labels) == 4
    assert sum("taken for two people" in warning for warning in network.warnings) == (other != "Anna")


@pytest.mark.parametrize(
    ("text", "doubted"),
    [
        ("ego,alter\n1,2\n2,3\n3,-99\n4,-99\n", ["-99"]),
        ("ego,alter\n1,2\n2,3\n3,999\n4,998\n", ["998", "999"]),
        (",A,B,C,Total\nA,0,1,1,2\nB,1,0,0,1\nC,1,0,0,1\nTotal,2,1,1,4\n", ["Total"]),
        ("ego,alter\n1,70\n70,98\n98,99\n", []),
        ("ego,alter\n-1,-2\n-2,-3\n-4,0\n1,2\n", []),
    ],
)
def test_totals_and_codes_for_nobody_get_a_warning(text, doubted):
    assert [each.split()[1] for each in read(text).warnings if "taken for a person" in each] == doubted
