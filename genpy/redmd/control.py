"""RedMD's control file: a keyword and a value on each line, and then any remark. It loads no engine."""

import re
from dataclasses import dataclass, field

from genpy.control.errors import DeckError, either
from genpy.control.schema import FileName, Key, Value
from genpy.control.values import parse_value
from genpy.core.errors import InputError, Located, Place, closest
from genpy.formats.text.lines import quoted, read_lines

NVE, BERENDSEN, SCALING, LANGEVIN, BROWNIAN = "NVE", "berendsen", "momentum_scaling", "langevin", "BD"
MINIMIZE, MONTE_CARLO = "minimize", "MC"
_INERTIAL = (NVE, BERENDSEN, SCALING, LANGEVIN)
DYNAMICS = (*_INERTIAL, BROWNIAN)
METHODS = (*DYNAMICS, MINIMIZE, MONTE_CARLO)
SOLVERS = ("shake", "rattle")
SERIES = {
    "out": "the table of energies",
    "dcd": "the trajectory as DCD",
    "pdb": "the trajectory as PDB",
    "xyz": "the trajectory as XYZ",
    "vel": "the velocities, laid out as XYZ",
}
RESTART_FILES = ("restart_input", "restart_coord", "restart_mom")
_ROOM_TEMPERATURE = 300.0


def _count(name: str, default: int | str, help: str, least: int = 0, aliases: tuple[str, ...] = ()) -> Key:
    return Key(name, int, default, help, at_least=least, aliases=aliases)


def _size(name: str, default: float | str, help: str, unit: str) -> Key:
    return Key(name, float, default, help, unit, above=0)


# The keywords, by the methods under which they have an effect.
_GROUPS: tuple[tuple[tuple[str, ...], tuple[Key, ...]], ...] = (
    (
        METHODS,
        (
            Key("xml", FileName, help="the structure (sxml)"),
            Key(NVE, bool, False, "dynamics at constant energy", aliases=("integration",)),
            Key(BERENDSEN, bool, False, "dynamics with Berendsen's thermostat", aliases=("NVT",)),
            Key(SCALING, bool, False, "dynamics with the momenta scaled to T_end at each step"),
            Key(LANGEVIN, bool, False, "Langevin dynamics"),
            Key(BROWNIAN, bool, False, "Brownian dynamics"),
            Key(MINIMIZE, bool, False, "minimisation by L-BFGS"),
            Key(MONTE_CARLO, bool, False, "Monte Carlo in the dihedrals, with minimisation"),
            _count("step", 0, "the steps that earlier runs took; above 0, the run starts from the restart files"),
            _count("number_of_processors", "", "the most threads to use", 1),
            Key("user_potentials", FileName, help="a Python file with the functions of NB_USER and DIST_USER tags"),
        ),
    ),
    (
        (*DYNAMICS, MONTE_CARLO),
        (
            _count("number_of_steps", "", "the last step, counting those of earlier runs"),
            Key("seed", int, help="for the random numbers; by default from the clock"),
            Key("T_sim", float, "", "of the first momenta; by default T_end, or else 300", "K", at_least=0),
            Key("T_end", float, "", "of the thermostat; by default T_sim, or else 300", "K", at_least=0),
        ),
    ),
    (
        DYNAMICS,
        (
            _size("dt", "", "the time step", "ps"),
            *(
                key
                for solver in SOLVERS
                for key in (
                    Key(solver, bool, False, 'hold the BONDs that have shake="true"'),
                    _size(f"{solver}_tol", 0.001, "by how much their lengths may be off", "A"),
                    _count(f"{solver}_maxit", 1000, "the most iterations", 1),
                )
            ),
        ),
    ),
    (
        _INERTIAL,
        (
            Key("momentum", FileName, help="the first momenta", unit="u A/ps"),
            _count("freqTranRot", 0, "steps between stops of the overall translation and rotation"),
        ),
    ),
    ((NVE,), (Key("NVE_alg_type", str, "VELOCITYVERLET", "or LeapFrog", choices=("VELOCITYVERLET", "LEAPFROG")),)),
    ((BERENDSEN,), (_size("tau", "", "the coupling time", "ps"),)),
    (
        (BERENDSEN, LANGEVIN),
        (Key("gamma", float, "", "Langevin's friction, or 1/(2 tau) under berendsen", "1/ps", at_least=0),),
    ),
    (
        (BROWNIAN,),
        (
            _size("hradius", "", "every bead's hydrodynamic radius; by default its RH", "A"),
            _size("viscosity", 1.002, "of the solvent", "mPa s"),
        ),
    ),
    (
        (MINIMIZE, MONTE_CARLO),
        (
            Key("minimize_maxF", float, 0.001, "stop when no bead feels more", "kcal/mol/A", at_least=0),
            _count("minimize_maxit", 100, "the most iterations"),
            _count("linesearch_maxit", 10, "the most points in a line search", 1),
        ),
    ),
    ((MONTE_CARLO,), (_count("MC_nAngles", 1, "dihedrals turned in one move", 1),)),
)
_OUTPUT_KEYS = (
    _count("printfreq", 100, "steps between lines on the screen"),
    *(
        key
        for kind, what in SERIES.items()
        for key in (
            Key(f"{kind}_file", FileName, help=what),
            _count(f"{kind}freq", 0, "steps between its entries", aliases=(f"{kind}_freq",)),
        )
    ),
    Key("restart", bool, False, "write restart files"),
    _count("restartfreq", 0, "steps between them; they are also written at the end"),
    Key("restart_input", FileName, "restart.inp", "the control file that goes on from them"),
    Key("restart_coord", FileName, "restart.coord", "their coordinates"),
    Key("restart_mom", FileName, "restart.mom", "their momenta"),
)
KEYS = {key.name: key for key in (*(key for _, keys in _GROUPS for key in keys), *_OUTPUT_KEYS)}
_SPELLINGS = {name.lower(): key for key in KEYS.values() for name in (key.name, *key.aliases)}
# These may differ between the parts of one run.
_FREE = {"number_of_steps", "step", "number_of_processors", "seed", "xml", *(key.name for key in _OUTPUT_KEYS)}
_LINE = re.compile(r'\s*(\S+)\s*(?:"([^"]*)"|(\S*))')


@dataclass
class Control(Located):
    path: str
    values: dict[str, Value] = field(default_factory=dict)  # those that the file gives
    lines: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def place(self, name: str) -> Place:
        return Place(self.path, self.lines.get(name))

    def note(self, name: str, message: str) -> None:
        self.notes.append(f"{self.place(name)}: {message}")

    def text(self, name: str) -> str:
        return str(self.values.get(name, KEYS[name].default))

    def flag(self, name: str) -> bool:
        return bool(self.values.get(name))

    def integer(self, name: str) -> int:
        return int(self.text(name) or 0)

    def real(self, name: str) -> float:
        return float(self.text(name) or 0)

    @property
    def method(self) -> str:
        return next(filter(self.flag, METHODS))

    @property
    def solver(self) -> str | None:
        return next(filter(self.flag, SOLVERS), None) if self.method in DYNAMICS else None

    @property
    def length_keyword(self) -> str:
        return "minimize_maxit" if self.method == MINIMIZE else "number_of_steps"

    @property
    def timestep_ps(self) -> float:
        return self.real("dt") if self.method in DYNAMICS else 0.0

    @property
    def tau_ps(self) -> float:
        return self.real("tau") or 0.5 / self.real("gamma")

    def temperature(self, name: str) -> float:
        """The temperature T_sim or T_end, in K. Each stands in for the other."""
        given = [other for other in (name, "T_sim", "T_end") if other in self.values]
        return self.real(given[0]) if given else _ROOM_TEMPERATURE

    def physics(self) -> list[str]:
        """The lines that must stay the same for a run to go on exactly."""
        return sorted(self._line(name) for name in self.values if name not in (*_FREE, self.length_keyword))

    def rewritten(self, **changes: int) -> list[str]:
        changed = Control(self.path, self.values | changes)
        return [changed._line(name) for name in changed.values]

    def _line(self, name: str) -> str:
        word = ("yes" if self.flag(name) else "no") if KEYS[name].kind is bool else self.text(name)
        return f'{name} "{word}"' if re.search(r"\s", word) else f"{name} {word}"


def read_control(path: str) -> Control:
    control, faults = Control(path), []
    for number, line in enumerate(read_lines(path), start=1):
        if (match := _LINE.match(line)) and not match[1].startswith(("#", "*", "//")):
            try:
                _read_line(control, match[1], match[2] or match[3] or "", number)
            except InputError as error:
                faults.append(error)
    if faults := faults or _contradictions(control):
        raise DeckError(faults)
    _note_idle_keywords(control)
    return control


def keyword_help() -> str:
    lines = []
    for key in KEYS.values():
        default = "" if key.default in ("", False) and key.kind is not int else str(key.default)
        details = "; ".join(filter(None, [key.help + (f", {key.unit}" if key.unit else ""), default]))
        lines.append(f"  {' or '.join([key.name, *key.aliases]):22}{'yes/no: ' * (key.kind is bool)}{details}")
    return "\n".join(lines)


def _read_line(control: Control, name: str, word: str, number: int) -> None:
    place = Place(control.path, number)
    if (key := _SPELLINGS.get(name.lower())) is None:
        guess = closest(name.lower().partition("=")[0], _SPELLINGS)
        hint = f"Did you mean {_SPELLINGS[guess].name}?" if guess else "RedMD -h lists them; a remark starts with #."
        raise InputError(f"{quoted(name)} is not a keyword. {hint}", place)
    if not word or word.startswith(("#", "=")):
        raise InputError(f"{name} has no value. Write it after a blank, with no equals sign.", place)
    try:
        value = parse_value(key, word, place)
    except InputError as error:
        raise InputError(f"{name}: {error.message}", place) from None
    if control.values.setdefault(key.name, value) != value:
        raise InputError(f"{key.name} has another value on line {control.lines[key.name]}. Keep one.", place)
    control.lines.setdefault(key.name, number)


def _contradictions(control: Control) -> list[InputError]:
    faults: list[InputError] = []

    def fault(name: str, message: str) -> None:
        faults.append(control.error(name, message))

    if "xml" not in control.values:
        fault("xml", "xml is missing. Name the structure file that GenForceField wrote.")
    chosen = sorted(filter(control.flag, METHODS), key=control.lines.__getitem__)
    if not chosen:
        fault("", f"no method is chosen. Set {either(METHODS)} to yes.")
    for other in chosen[1:]:
        fault(other, f"a run has one method, and line {control.lines[chosen[0]]} chose {chosen[0]}. Keep one.")
    if len(chosen) != 1:
        return faults
    [method] = chosen
    needed = (
        ["number_of_steps"] * (method != MINIMIZE) + ["dt"] * (method in DYNAMICS) + ["gamma"] * (method == LANGEVIN)
    )
    for name in needed:
        if name not in control.values:
            fault(method, f"{method} needs {name}, which has no default. Add it.")
    if method == BERENDSEN:
        if ("tau" in control.values) == ("gamma" in control.values) or not (
            control.real("tau") or control.real("gamma")
        ):
            fault(method, "berendsen needs either tau or a gamma above zero. Give one of the two.")
        elif control.tau_ps < control.real("dt"):
            name = "tau" if "tau" in control.values else "gamma"
            fault(name, f"the coupling time of {control.tau_ps:g} ps is shorter than dt. Couple more weakly.")
    if all(map(control.flag, SOLVERS)):
        fault("rattle", "shake and rattle hold the same bonds. Keep one.")
    if (step := control.integer("step")) > control.integer(name := control.length_keyword) and not faults:
        fault(name, f"the run is at step {step} already. Raise {name}, which counts the earlier steps too.")
    for kind in SERIES:
        if control.integer(f"{kind}freq") and not control.text(f"{kind}_file"):
            fault(f"{kind}freq", f"{kind}freq is set, but no file is named. Add {kind}_file.")
    if method not in _INERTIAL and control.integer("velfreq"):
        fault("velfreq", f"{method} has no velocities. Remove vel_file and velfreq.")
    return faults


def _note_idle_keywords(control: Control) -> None:
    method = control.method
    idle = {key.name: f"under {method}" for methods, keys in _GROUPS if method not in methods for key in keys}
    if method == NVE and "T_sim" in control.values and control.real("T_sim") != control.temperature("T_end"):
        idle["T_end"] = "under NVE"
    for solver in SOLVERS:
        if not control.flag(solver):
            idle |= dict.fromkeys([f"{solver}_tol", f"{solver}_maxit"], f"without {solver} yes")
    if not control.flag("restart"):
        unread = RESTART_FILES[:1] if control.integer("step") else RESTART_FILES
        idle |= dict.fromkeys(["restartfreq", *unread], "without restart yes")
    for kind in SERIES:
        if not control.integer(f"{kind}freq") and (method != MINIMIZE or kind == "vel"):
            idle[f"{kind}_file"] = f"while {kind}freq is 0"
    for name in filter(control.flag, control.values):
        if name in idle:
            control.note(name, f"{name} has no effect {idle[name]}.")
