"""[TRAJECTORY]: the files that a program reads, and which of their frames."""

from genpy.control.deck import Deck, Section
from genpy.control.features import Feature
from genpy.control.schema import Key, SectionSchema

_OTHER_FORMATS = Feature("a reader of trajectories in that format", implemented=False)
_SET_KEYWORDS = ("md_step", "mdout_period", "ana_period", "start_step", "repeat")

TRAJECTORY = SectionSchema(
    "TRAJECTORY",
    "The trajectories, in order. The keywords with number 1 describe the first repeat1 files, those with 2 the next.",
    (
        # Not a FileName, whose () is accepted only as far as the simulators implement it.
        Key("trjfile", str, help="a trajectory; () stands for the rank", numbered=True),
        Key("md_step", int, 0, "steps to read; 0 for all frames, -n for all but the last n", numbered=True),
        Key("mdout_period", int, 1, "steps between the file's frames", at_least=1, numbered=True),
        Key("ana_period", int, 1, "steps between the frames that are used", at_least=0, numbered=True),
        Key("start_step", int, 1, "has no effect, as in GENESIS", numbered=True),
        Key("repeat", int, 1, "how many files these numbers describe", at_least=1, numbered=True),
        Key(
            "trj_format",
            str,
            "DCD",
            "format of text files; binary ones show their own",
            choices=("DCD", "PDB", "AMBER", "GROMACS", "TRR", "XTC", "NETCDF"),
            choices_needing=dict.fromkeys(("CHARMM_RST", "NAMD_RST"), _OTHER_FORMATS),
        ),
        Key("trj_type", str, "COOR+BOX", "without or with a box; the files overrule it", choices=("COOR", "COOR+BOX")),
        Key("trj_natom", int, 0, "atoms in the files, if not as many as in the structure", at_least=0),
    ),
)


def file_sets(section: Section) -> list[int]:
    """For each file, the number of the keywords that describe it."""
    sets: list[int] = []
    while (left := len(section.numbers("trjfile")) - len(sets)) > 0:
        number = sets[-1] + 1 if sets else 1
        sets += [number] * min(section.integer(f"repeat{number}"), left)
    return sets


def files_are_listed(deck: Deck) -> None:
    section = deck["TRAJECTORY"]
    for number in range(1, max(len(section.numbers("trjfile")), 1) + 1):
        if not section.text(f"trjfile{number}"):
            message = f"there is no trjfile{number}. Name the trajectories in [TRAJECTORY], from 1 without gaps."
            section.refuse(f"trjfile{number}", message)
            return


def sets_describe_the_files(deck: Deck) -> None:
    section = deck["TRAJECTORY"]
    sets = file_sets(section)
    if not sets:
        return
    last = sets[-1]
    if (repeat := section.integer(f"repeat{last}")) > sets.count(last):
        message = f"repeat{last} = {repeat} runs past the last file, trjfile{len(sets)}. Set it to {sets.count(last)}."
        section.refuse(f"repeat{last}", message)
    for stem in _SET_KEYWORDS:
        for number in section.numbers(stem):
            if number > last:
                section.drop(f"{stem}{number}", "the keywords with lower numbers describe all files")
    for number in range(1, last + 1):
        with deck.skipping_faulty():
            _check_steps(section, number)


def _check_steps(section: Section, number: int) -> None:
    steps, written, used, start = (f"{stem}{number}" for stem in _SET_KEYWORDS[:4])
    period = section.integer(written)
    if section.integer(steps) < 0 and period != 1:
        section.refuse(steps, f"a negative {steps} counts frames, so it needs {written} = 1. Change one of them.")
    elif 0 < section.integer(steps) < period:
        section.refuse(steps, f"{steps} ends before the first frame, at step {period}. Raise it, or set it to 0.")
    if section.integer(used) > period:
        section.override(used, section.integer(used) // period * period, f"it must be a multiple of {written}")
    if section.integer(start) != 1:
        section.drop(start, "GENESIS's tools read it, but always start at the first frame")
