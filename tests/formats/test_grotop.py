import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st
from topology_samples import CHAIN_TOP, edited, quick

from genpy.core.errors import InputError
from genpy.formats.gromacs.grotop import read_grotop


def read(folder, content):
    (folder / "a.top").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_grotop(folder / "a.top")


def words(topology):
    sections = [*topology.sections, *(section for block in topology.blocks for section in block.molecule.sections)]
    return [(section.name, [row.words for row in section.rows]) for section in sections]


def test_sections_go_to_their_owner(tmp_path):
    text = edited(CHAIN_TOP, ("[ pairs ]", "[ pairtypes ]\nA A 1 0.3 0.1\n[ cg_IDR_region ]\n1 5\n[ pairs ]"))
    topology = read(tmp_path, "a banner\n" + text)
    ((molecule, copies, place),) = topology.blocks
    assert (molecule.name, molecule.nrexcl, copies, place.line) == ("Chain", 3, 1, text.count("\n") + 1)
    assert [row.words for row in molecule.sections.rows("cg_idr_region")] == [["1", "5"]]
    assert [(row.reals(3), row.place.line) for row in topology.sections.rows("pairtypes")] == [((0.3, 0.1), 36)]


@quick
@given(
    st.sampled_from([" ", "\t", "   ", "\u00a0"]),
    st.sampled_from(["\n", "\r\n", " ; Å [ bonds ]\n", "\n\n"]),
    st.sampled_from(["[ atoms ]", "[atoms]", " [ ATOMS ]"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "latin-1"]),
    st.sampled_from([bytes, gzip.compress]),
)
def test_the_way_it_was_saved_does_not_matter(tmp_path_factory, blank, ending, header, encoding, pack):
    folder = tmp_path_factory.getbasetemp()
    saved = CHAIN_TOP.rstrip().replace("[ atoms ]", header).replace(" ", blank).replace("\n", ending)
    assert words(read(folder, pack(saved.encode(encoding)))) == words(read(folder, CHAIN_TOP))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[ molecules ]\nChain 1\n", "", r"\[ molecules \] is missing"),
        ("Chain 1", "CHAIN 1", 'a.top:58: .* Did you mean "Chain"'),
        ("Chain 1", "Chain -1", "a.top:58: expected a molecule's name and count"),
        ("Chain 1", "Chain 1,000", "a.top:58: expected a whole number"),
        ("SOL 2", "Chain 2", "a.top:45: .* already defined at .*a.top:22"),
        ("Chain 3", "Chain", "a.top:21: .* a name and nrexcl"),
        ("[ pairs ]", "[ pairs", "a.top:34: expected a section header"),
        ("Chain 1", "Chain 1\n[ intermolecular_interactions ]", "a.top:59: .*intermolecular_interactions"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, edited(CHAIN_TOP, (old, new)))
