"""RedENM: the command line and the dialogue. `enm_analysis` does the work."""

import argparse
import sys
from typing import NamedTuple

from genpy.core.errors import InputError
from genpy.formats.text.lines import parse_integer, parse_real, quoted
from genpy.redmd.programs import command

_PROGRAM = "RedENM"
_SWITCH_WORDS = {"yes": 1, "y": 1, "no": 0, "n": 0}


class _Question(NamedTuple):
    text: str
    kind: type
    positive: bool = False


_QUESTIONS = {
    "cutoff_CA_CA": _Question("Enter cutoff for CA:CA pairs [A]", float, True),
    "cutoff_CA_P": _Question("Enter cutoff for CA:P pairs [A]", float, True),
    "cutoff_P_P": _Question("Enter cutoff for P:P pairs [A]", float, True),
    "mwa": _Question("Mass weighted analysis? (yes/no)", bool),
    "motion_scale": _Question("Enter the RMSD [A] to which motions along eigenvectors are scaled", float),
    "p": _Question("Enter the power p of the spring constants r^-p: 0 for ENM, up to about 3 for ANM", float),
    "NUM_eig": _Question("How many modes, with the six trivial ones, should be computed? (0 = all)", int),
    "NUM_traj": _Question("How many modes should be written to separate *.xyz files?", int),
    "cutoff": _Question("How many lowest modes, with the six trivial ones, should give the B-factors? (0 = all)", int),
    "Temp": _Question("Enter temperature [K] for B-factors", float, True),
}


class Dialogue:
    """Takes each answer from its flag, or else from standard input. All that is said goes into `transcript`."""

    def __init__(self, flags: dict[str, str | None]) -> None:
        self.transcript: list[str] = []
        self.given = {name: _parse(name, word) for name, word in flags.items() if word is not None}
        self._typed_ahead: list[str] = []

    def say(self, line: str) -> None:
        self.transcript.append(line)
        command.emit(f"{line}\n".encode())

    def ask(self, name: str) -> float:
        if name in self.given:
            return self.given[name]
        self.say(_QUESTIONS[name].text)
        while True:
            command.emit(f"[{name}] = ".encode())
            word = self._next_word(name)
            self.transcript.append(f"[{name}] = {word}")
            if not sys.stdin.isatty():
                command.emit(f"{word}\n".encode())
            try:
                return _parse(name, word)
            except InputError as error:
                if not sys.stdin.isatty():
                    raise
                self.say(error.message)

    def _next_word(self, name: str) -> str:
        while not self._typed_ahead:
            if not (line := sys.stdin.buffer.readline() if sys.stdin else b""):
                raise InputError(f"the input ended with no answer for {name}. Give one, or the flag --{name}.")
            self._typed_ahead = line.decode("utf-8-sig", "replace").split()
        return self._typed_ahead.pop(0)


def main() -> int:
    purpose = "Normal modes of an elastic network of CA and P beads. It asks for whatever no flag gives."
    parser = command.make_parser(_PROGRAM, purpose)
    parser.add_argument("structure", metavar="name.pdb", help="PDB, PDBML or mmCIF, gzipped or not")
    for name, question in _QUESTIONS.items():
        parser.add_argument(f"--{name}", metavar="VALUE", help=question.text.removeprefix("Enter "))
    arguments = parser.parse_args()
    return command.run(_PROGRAM, lambda: _work(arguments))


def _work(arguments: argparse.Namespace) -> None:
    from genpy.redmd.programs.enm_analysis import analyse

    analyse(arguments.structure, Dialogue({name: getattr(arguments, name) for name in _QUESTIONS}))


def _parse(name: str, word: str) -> float:
    question = _QUESTIONS[name]
    if question.kind is bool:
        if word.lower() not in _SWITCH_WORDS:
            raise InputError(f"{name} is {quoted(word)}. Answer yes or no.")
        return _SWITCH_WORDS[word.lower()]
    value = parse_integer(word, None, name) if question.kind is int else parse_real(word, None, name)
    if value < 0 or (question.positive and value == 0):
        raise InputError(f"{name} is {word}. It must be {'above' if question.positive else 'at least'} zero.")
    return value
