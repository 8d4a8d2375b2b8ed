import re
import subprocess
import sys
from pathlib import Path

import pytest

from genpy.control.deck import parse_deck
from genpy.control.help import KINDS, template
from genpy.control.values import parse_value, show
from genpy.core.errors import InputError, Place
from genpy.genesis.dialects import ATDYN, SPDYN

ROOT = Path(__file__).resolve().parents[2]
KEYWORD_LIST = ROOT.parent / "shared" / "spec" / "genesis-keywords.tsv"
each_dialect = pytest.mark.parametrize("dialect", [ATDYN, SPDYN], ids=lambda dialect: dialect.name)


@each_dialect
@pytest.mark.parametrize("kind", KINDS)
def test_templates_are_valid_decks_that_agree(dialect, kind):
    short, full = (parse_deck(template(dialect, kind, each).splitlines(), "inp", dialect) for each in (False, True))
    assert short.notes == []
    assert short.has("MINIMIZE") == full.has("MINIMIZE") == (kind == "min")
    assert set(short.echo()) <= set(full.echo())


@each_dialect
def test_full_templates_name_every_working_keyword(dialect):
    text = "".join(template(dialect, kind, True) for kind in ("md", "min", "remd"))
    shown = set(re.findall(r"^(?:# )?(\w+) += ", text, re.MULTILINE))
    keys = [key for section in dialect.sections for key in section.keys]
    assert shown == {key.name + "1" * key.numbered for key in keys if not key.missing_feature and not key.inert}


def test_an_unknown_template_is_refused():
    with pytest.raises(InputError, match="md, min or remd"):
        template(ATDYN, "rpath", False)


@each_dialect
def test_every_default_passes_its_own_checks(dialect):
    for section in dialect.sections:
        for key in section.keys:
            if text := show(key, key.default):
                value = parse_value(key, text, Place("inp"))
                assert (value, type(value)) == (key.default, type(key.default)), key.name


def test_the_keyword_page_is_current():
    command = [sys.executable, ROOT / "tools" / "make_keyword_docs.py", "--check"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr


def genesis_keywords():
    """(section, keyword) for each keyword that GENESIS 2.1.5 reads."""
    text = Path(__file__).with_name("genesis_keywords.txt").read_text()
    return {(title, name) for title, names in re.findall(r"\[(\w+)\]([^[]*)", text) for name in names.split()}


def test_every_genesis_keyword_is_declared():
    sections = {section.name: section for section in ATDYN.sections}
    unknown = {
        name
        for title, name in genesis_keywords()
        if not (sections[title].missing_feature or sections[title].find(name))
    }
    assert unknown == {"cachepath", "keep_cache", "old_convert", "restart"}  # of prst_setup, another program


@pytest.mark.skipif(not KEYWORD_LIST.exists(), reason=f"{KEYWORD_LIST}, which lies outside the checkout, is missing")
def test_the_stored_keywords_are_those_of_the_specification():
    assert genesis_keywords() == {tuple(line.split("\t")[:2]) for line in KEYWORD_LIST.read_text().splitlines()[1:]}
