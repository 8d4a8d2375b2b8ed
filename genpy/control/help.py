"""The deck templates that `-h ctrl` and `-h ctrl_all` print."""

import textwrap

from genpy.control.errors import either
from genpy.control.schema import Dialect, Key
from genpy.control.values import show
from genpy.core.errors import InputError

# The lines that a template sets, by section. None stands for the dialect's default.
Template = dict[str, dict[str, str | None]]

_SYSTEM: Template = {
    "INPUT": {"topfile": "top.rtf", "parfile": "par.prm", "psffile": "system.psf", "pdbfile": "system.pdb"},
    "ENERGY": dict.fromkeys(("forcefield", "electrostatic", "switchdist", "cutoffdist", "pairlistdist")),
    "BOUNDARY": {"type": None, "box_size_x": "64.0", "box_size_y": "64.0", "box_size_z": "64.0"},
    "SELECTION": {},
    "RESTRAINTS": {},
    "FITTING": {},
}
_KINDS: dict[str, Template] = {
    "md": {
        **_SYSTEM,
        "OUTPUT": {"dcdfile": "md.dcd", "rstfile": "md.rst"},
        "DYNAMICS": {
            "integrator": "VVER",
            "timestep": "0.002",
            "nsteps": "10000",
            "eneout_period": "100",
            "crdout_period": "1000",
            "rstout_period": "10000",
            "nbupdate_period": None,
        },
        "CONSTRAINTS": {"rigid_bond": "YES"},
        "ENSEMBLE": {"ensemble": "NVT", "tpcontrol": "BUSSI", "temperature": None},
    },
    "min": {
        **_SYSTEM,
        "OUTPUT": {"rstfile": "min.rst"},
        "MINIMIZE": {"method": None, "nsteps": "1000", "eneout_period": "50", "rstout_period": "1000"},
    },
}
_KINDS["remd"] = {
    **_KINDS["md"],
    "OUTPUT": {"logfile": "run{}.log", "remfile": "run{}.rem", "dcdfile": "run{}.dcd", "rstfile": "run{}.rst"},
    "REMD": {
        "dimension": None,
        "exchange_period": "1000",
        "type": None,
        "nreplica": "4",
        "parameters": "300 303 306 309",
    },
}
KINDS = tuple(_KINDS)


def template(dialect: Dialect, kind: str, everything: bool) -> str:
    """A valid deck of a kind in `KINDS`. `everything` adds each other keyword as a comment, at its default."""
    settings = _KINDS.get(kind.lower())
    if settings is None:
        raise InputError(f'there is no template "{kind}". Choose {either(KINDS)}.')
    return render(dialect, settings, everything)


def render(dialect: Dialect, settings: Template, everything: bool) -> str:
    """A deck with these lines, and with `everything` the other keywords of their sections as comments."""
    paragraphs = []
    for section in dialect.sections:
        chosen = settings.get(section.name)
        if chosen is None or not (chosen or everything):
            continue
        lines = [f"[{section.name}]"]
        if everything:
            lines += textwrap.wrap(section.help, 100, initial_indent="# ", subsequent_indent="# ")
        for key in section.keys:
            if key.name in chosen:
                lines.append(_line(key, "", chosen[key.name] or show(key, key.default)))
            elif everything and not key.missing_feature and not key.inert:
                lines.append(_line(key, "# ", show(key, key.default)))
        paragraphs.append("\n".join(lines) + "\n")
    return "\n".join(paragraphs)


def _line(key: Key, prefix: str, value: str) -> str:
    name = prefix + key.name + ("1" if key.numbered else "")
    setting = f"{name:<22} = {value}"
    unit = f" ({key.unit})" if key.unit else ""
    choices = f" [{', '.join(key.accepted_choices)}]" if key.choices else ""
    return f"{setting:<36} # {key.help}{unit}{choices}"
