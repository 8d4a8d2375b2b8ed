"""Write docs/keywords.md from the keyword declarations. With --check, only say whether it is current."""

import argparse
import sys
from pathlib import Path

from genpy.analysis_tools.shared.sections import FITTING, INPUT
from genpy.analysis_tools.shared.tool import all_tools
from genpy.analysis_tools.shared.trajectory import TRAJECTORY
from genpy.control.errors import either
from genpy.control.schema import FileName, Key, SectionSchema
from genpy.control.values import bounds, show
from genpy.genesis.dialects import ATDYN, SPDYN
from genpy.genesis.sections.selection import SELECTION

PAGE = Path(__file__).resolve().parent.parent / "docs" / "keywords.md"

INTRODUCTION = """\
# Keywords

<!-- Written by tools/make_keyword_docs.py from the declarations in genpy/. Edit those, then run it. -->

`atdyn` and `spdyn` accept the same keywords, and differ in some defaults.
[Control files](control-files.md) gives the syntax and the values that follow from other keywords.
[Selections](selections.md) gives the language of groups. *N* stands for a number from 1 upward.
"""

KINDS = {bool: "YES, NO", int: "integer", float: "number", str: "text", FileName: "file"}


def page() -> str:
    parts = [INTRODUCTION]
    for section in ATDYN.sections:
        if not section.missing_feature:
            parts.append(section_text(section))
    parts += [missing_text(), tools_text()]
    return "\n".join(parts)


def section_text(section: SectionSchema) -> str:
    lines = [f"## [{section.name}]", "", section.help, "", "| Keyword | Values | Default | Meaning |", "|---" * 4 + "|"]
    keys = [key for key in section.keys if not key.missing_feature]
    for key in keys:
        if not key.inert:
            names = ", ".join(label(name, key) for name in (key.name, *key.aliases))
            lines.append(f"| {names} | {values(key)} | {default(section, key)} | {meaning(key)} |")
    if inert := [label(key.name, key) for key in keys if key.inert]:
        lines += ["", f"Checked and accepted, with no effect: {', '.join(inert)}."]
    return "\n".join(lines) + "\n"


def label(name: str, key: Key) -> str:
    return f"`{name}`*N*" if key.numbered else f"`{name}`"


def values(key: Key) -> str:
    if key.kind is str and key.choices:
        return ", ".join(key.accepted_choices)
    kind = f"list of {KINDS[key.kind]}s" if key.many else KINDS[key.kind]
    return ", ".join((*key.choices, f"{kind} {bounds(key)}".strip()))


def default(section: SectionSchema, key: Key) -> str:
    twins = next(twin for twin in SPDYN.sections if twin.name == section.name).spellings
    first, second = (show(key, each.default) for each in (key, twins[key.name, key.numbered]))
    return first if first == second else f"atdyn: {first}; spdyn: {second}"


def meaning(key: Key) -> str:
    text = key.help + (f" ({key.unit})" if key.unit else "")
    if key.when:
        text += f". Used with `{key.when.name}` = {either(show(key, value) for value in key.when.values)}"
    return text


def missing_text() -> str:
    refused: dict[str, list[str]] = {}
    for section in ATDYN.sections:
        if section.missing_feature:
            refused.setdefault(section.missing_feature.name, []).append(f"`[{section.name}]`")
        for key in section.keys:
            if key.missing_feature:
                refused.setdefault(key.missing_feature.name, []).append(label(key.name, key))
            for choice, feature in key.choices_needing.items():
                if not feature.implemented:
                    refused.setdefault(feature.name, []).append(f"{label(key.name, key)} = {choice}")
    lines = [
        "## Not implemented",
        "",
        "These stop a run before step 0, with the name of the feature. A keyword at its default is accepted,",
        "as in `implicit_solvent = NONE`.",
        "",
        "| Feature | Sections, keywords and values |",
        "|---|---|",
        *(f"| {name} | {', '.join(refused[name])} |" for name in sorted(refused, key=str.lower)),
    ]
    return "\n".join(lines) + "\n"


def tools_text() -> str:
    """The sections that the analysis programs share, and then the keywords that each adds or changes."""
    shared = (INPUT, TRAJECTORY, FITTING)
    lines = ["## Converters and analysis programs", "", "Where a program has these sections, it has these keywords."]
    lines += ["`[SELECTION]` is as above, and so is every section of `prst_setup` but for the keywords listed.", ""]
    lines += tool_table([(section.name, key) for section in shared for key in section.keys])
    for name, tool in all_tools().items():
        common = SPDYN.sections if tool.standalone else (*shared, SELECTION)
        known = [(section.name, key) for section in common for key in section.keys]
        own = [(section.name, key) for section in tool.sections for key in section.keys]
        lines += ["", f"### {name}", "", tool.purpose, "", *tool_table([row for row in own if row not in known])]
    return "\n".join(lines) + "\n"


def tool_table(keys: list[tuple[str, Key]]) -> list[str]:
    rows = (
        f"| `[{title}]` | {label(key.name, key)} | {values(key)} | {show(key, key.default)} | {meaning(key)} |"
        for title, key in keys
        if not key.inert and not key.missing_feature
    )
    return ["| Section | Keyword | Values | Default | Meaning |", "|---" * 5 + "|", *rows]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="fail if the page is out of date")
    if not parser.parse_args().check:
        PAGE.write_text(page(), encoding="utf-8")
    elif PAGE.read_text(encoding="utf-8") != page():
        sys.exit("docs/keywords.md is out of date. Run: python tools/make_keyword_docs.py")


if __name__ == "__main__":
    main()
