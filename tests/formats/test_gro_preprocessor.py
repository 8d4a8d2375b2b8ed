import pytest
from hypothesis import given
from hypothesis import strategies as st
from topology_samples import quick

from genpy.core.errors import InputError
from genpy.formats.gromacs.preprocessor import preprocess


def run(folder, text, defines=None):
    (folder / "a.top").write_text(text)
    return [" ".join(line.split()) for line, _ in preprocess(folder / "a.top", defines)]


def test_macros_replace_whole_words(tmp_path):
    text = "#define K 10\n#define gb_1 0.1 K ; note\n#define ON\n1 gb_1 gb_10 -K ON\n#undef K\nK N\n"
    assert run(tmp_path, text, {"N": "3"}) == ["1 0.1 10 gb_10 -10 ON", "K 3"]


def test_includes_start_at_the_including_file_and_keep_their_places(tmp_path):
    (tmp_path / "my ff").mkdir()
    (tmp_path / "my ff" / "b.itp").write_text("#include <c.itp>\n")
    (tmp_path / "my ff" / "c.itp").write_text("; drawing \\\none \\\ntwo\n")
    (tmp_path / "a.top").write_text('#include "my ff/b.itp"\nthree\n')
    found = [(line.split(), str(place)) for line, place in preprocess(tmp_path / "a.top")]
    assert found == [(["one", "two"], f"{tmp_path}/my ff/c.itp:2"), (["three"], f"{tmp_path}/a.top:2")]


def test_a_guard_ends_a_circle(tmp_path):
    assert run(tmp_path, '#ifndef A\n#define A\n#include "a.top"\nonce\n#endif\n') == ["once"]


TREES = st.recursive(
    st.integers(0, 99).map(str),
    lambda branch: st.tuples(st.sampled_from(["ifdef", "ifndef"]), st.sampled_from("AB"), branch, branch),
    max_leaves=12,
)


@quick
@given(st.lists(TREES, max_size=3), st.sets(st.sampled_from("AB")))
def test_nested_conditions(tmp_path_factory, trees, defined):
    def text(tree):
        return (
            f"{tree}\n"
            if isinstance(tree, str)
            else "#{} {}\n{}#else\n{}#endif\n".format(*tree[:2], *map(text, tree[2:]))
        )

    def chosen(tree):
        return tree if isinstance(tree, str) else chosen(tree[2 if (tree[1] in defined) == (tree[0] == "ifdef") else 3])

    found = run(tmp_path_factory.getbasetemp(), "".join(map(text, trees)), dict.fromkeys(defined, ""))
    assert found == [chosen(tree) for tree in trees]


def test_nothing_is_obeyed_in_a_branch_that_is_off(tmp_path):
    assert run(tmp_path, '#ifdef X\n#include "none.itp"\n#define A 1\n#error no\n#endif\nA\n') == ["A"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('\n#include "none.itp"\n', 'a.top:2: cannot find the included file "none.itp"'),
        ('\n#include "a.top"\n', "a.top:2: .* circular"),
        ("#include\n", "a.top:1: expected #include"),
        ("\n#ifdef A\n", "a.top:2: this condition has no #endif"),
        ("#endif\n", "a.top:1: this #endif has no"),
        ("#ifdef A\n#else\n#else\n#endif\n", "a.top:3: this #else has no"),
        ("#ifdef A B\n#endif\n", "a.top:1: expected one name"),
        ("#define A=1\n", "a.top:1: expected one name"),
        ("#ifdef A\n#if 1\n#endif\n#endif\n", "a.top:2: #if is not supported"),
        ("#error use another model\n", "a.top:1: .* use another model"),
        ("# a remark\n", "a.top:1: .* semicolon"),
        ("1 2 \\\n", "a.top:1: .* backslash"),
        ("#define A x x\n" + "#define A A A A A\n" * 30, "expand to over"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        run(tmp_path, text)
