import pytest

from sweeps.cli.arguments import Parser
from tipping_core.errors import InputError


def given(line):
    parser = Parser("any", "", line.split())
    parser.add_out_or_keys()
    parser.read()
    return parser.summary()[0]


def test_keys_give_their_own_points_and_a_folder_gives_all():
    assert given("f=0.1,0.2 trials=2 out=store ray=off").points["f"].to_list() == [0.1, 0.2]
    assert given("f=0.3 -m trials=2 out=store ray=off").points["f"].to_list() == [0.3]
    for line in "store", "out=store", "ray=off store":
        assert given(line).points["f"].to_list() == [0.1, 0.2, 0.3]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Give a results folder"),
        ("store f=0.1", "write out=store"),
        ("out=absent", "no such folder"),
        ("absent ray=of", "no such ray"),
    ],
)
def test_what_is_neither_is_refused(line, message):
    with pytest.raises(InputError, match=message):
        given(line)
