"""A step as GENESIS prints it in the manner of CHARMM, NAMD and GROMACS.

The table of the starting structure, a `single_point`, has rows of its own and holds zero for every total.
"""

from collections.abc import Iterable, Iterator

from genpy.core.units import ATMOSPHERE, BAR_PER_ATMOSPHERE, JOULE_PER_CALORIE
from genpy.genesis.log.columns import Reading

_Row = dict[str, float]
# GENESIS's empty lines hold a blank, and these of its titles stand off their columns.
_EMPTY = " "
_CROOKED_TITLES = {
    "DISP": "DYNA  DISP:       Disp-Corr",
    "IMAGES": "DYNA IMAGES:        IMNBvdw       IMELec       IMHBnd       RXNField    EXTElec",
    "CONSTR": "  DYNA CONSTR:       HARMonic    CDIHedral        CIC     RESDistance       NOE",
}
_SINGLE_POINT_TITLES = {"CONSTR": "DYNA CONSTR:       HARMonic    CDIHedral          CIC     RESDistance       NOE"}


def fields(items: Iterable[float | str], width: int, form: str = "") -> str:
    return "".join(f"{item:>{width}{form}}" for item in items)


def charmm(r: Reading, with_header: bool, single_point: bool) -> Iterator[str]:
    main = {
        "Time": r["TIME"],
        "TOTEner": r["TOTAL_ENE"],
        "TOTKe": r["KINETIC_ENE"],
        "ENERgy": r["POTENTIAL_ENE"],
        "TEMPerature": r["TEMPERATURE"],
    }
    rows: dict[str, _Row] = {
        "PROP": {
            "GRMS": r["RMSG"],
            "HFCTote": 0,
            "HFCKe": r["HALF_STEP_KINETIC"],
            "EHFCor": 0,
            "VIRKe": -1.5 * r["VIRIAL"] if "VIRIAL" in r else 0.0,
        },
        "INTERN": {
            "BONDs": r["BOND"],
            "ANGLes": r["ANGLE"],
            "UREY-b": r["UREY-BRADLEY"],
            "DIHEdrals": r["DIHEDRAL"],
            "IMPRopers": r["IMPROPER"],
        },
    }
    if "CMAP" in r:
        rows["CROSS"] = {"CMAPs": r["CMAP"]}
    if "DISP-CORR_ENE" in r:
        rows["DISP"] = {"Disp-Corr": r["DISP-CORR_ENE"]}
    rows["EXTERN"] = {"VDWaals": r["VDWAALS"], "ELEC": r["ELECT"], "HBONds": 0, "ASP": 0, "USER": 0}
    if single_point:
        rows["IMAGES"] = dict.fromkeys(("IMNBvdw", "IMELec", "IMHBnd", "RXNField", "EXTElec"), 0.0)
        rows["EWALD"] = dict.fromkeys(("EWKSum", "EWSElf", "EWEXcl", "EWQCor", "EWUTil"), 0.0)
    if "POSITION_RESTRAINTS" in r:
        position, distance = r["POSITION_RESTRAINTS"], r["DISTANCE_RESTRAINTS"]
        rows["CONSTR"] = {"HARMonic": position, "CDIHedral": 0, "CIC": 0, "RESDistance": distance, "NOE": 0}
    rows["PRESS"] = {
        "VIRE": r["EXTERNAL_VIRIAL"],
        "VIRI": r["VIRIAL"],
        "PRESSE": r["EXTERNAL_PRESSURE"],
        "PRESSI": r["PRESSURE"],
        "VOLUme": r["VOLUME"],
    }
    rule = " ----------   " + fields(["-" * 9] * 5, 13)
    if with_header:
        yield from ("Output_Energy> CHARMM_Style is used", _EMPTY, "DYNA DYN: Step" + fields(main, 13))
        titles = {tag: f"{f'DYNA {tag}:':<14}{fields(row, 13)}" for tag, row in rows.items()}
        titles |= _CROOKED_TITLES | (_SINGLE_POINT_TITLES if single_point else {})
        yield from (titles[tag].ljust(len(rule)) for tag in rows)
        yield rule
    yield f"DYNA>{r.step:9d}{fields(main.values(), 13, '.5f')}"
    yield from (f"{f'DYNA {tag}>':<14}{fields(row.values(), 13, '.5f')}" for tag, row in rows.items())
    yield from (rule, _EMPTY) if single_point else (rule,)


def namd(r: Reading, with_header: bool, bead_rows: bool) -> Iterator[str]:
    """NAMD's layout. As in GENESIS, averages, pressures and the volume hold zero, and CMAP has no column."""
    main = {
        "BOND": r["BOND"] + r["DISTANCE_RESTRAINTS"],
        "ANGLE": r["ANGLE"] + r["UREY-BRADLEY"],
        "DIHED": r["DIHEDRAL"],
        "IMPRP": r["IMPROPER"],
    }
    beads = ("BASE_STACKING BASE_PAIRING DNA_EXV PWMCOS PWMcosns", "IDR_HPS IDR_KH PRO_PRO_KH EXV") if bead_rows else ()
    rows: list[_Row] = [
        *(dict.fromkeys(names.split(), 0.0) for names in beads),
        {
            "ELECT": r["ELECT"],
            "VDW": r["VDWAALS"],
            "BOUNDARY": r["POSITION_RESTRAINTS"],
            "MISC": 0,
            "KINETIC": r["KINETIC_ENE"],
        },
        {"TOTAL": r["TOTAL_ENE"], "TEMP": r["TEMPERATURE"], "TOTAL2": 0, "TOTAL3": 0, "TEMPAVG": 0},
        dict.fromkeys(("PRESSURE", "GPRESSURE", "VOLUME", "PRESSAVG", "GPRESSAVG"), 0.0),
    ]
    if with_header:
        yield from ("Output_Energy> NAMD_Style is used", _EMPTY, "ETITLE:      TS" + fields(main, 15))
        yield from (*(fields(row, 15).ljust(5 * 15) for row in rows), _EMPTY)
    yield f"ENERGY:{r.step:8d}{fields(main.values(), 15, '.4f')}"
    yield from (*(fields(row.values(), 15, ".4f") for row in rows), _EMPTY)


def gromacs(r: Reading, single_point: bool, always_lists_dispersion: bool) -> Iterator[str]:
    def in_kj(names: dict[str, str]) -> _Row:
        return {title: JOULE_PER_CALORIE * r[name] for title, name in names.items()}

    bonded = {"Bond": "BOND", "Angle": "ANGLE", "Urey-bradley": "UREY-BRADLEY", "Dihedral": "DIHEDRAL"}
    pairs = in_kj({"LJ (1-4,SR": "VDWAALS", "Coulomb(1-4,SR": "ELECT"})
    restraint = in_kj({"Position Rest.": "POSITION_RESTRAINTS"})
    sums = in_kj({"Potential": "POTENTIAL_ENE", "Kinetic En.": "KINETIC_ENE"})
    corrected = pairs | in_kj({"Disper. corr.": "DISP-CORR_ENE"}) | restraint
    rows = [in_kj(bonded | {"Improper Dih.": "IMPROPER"})]
    # atdyn's single point has this column just when there is no correction.
    if single_point and (always_lists_dispersion or "DISP-CORR_ENE" not in r):
        rows += [corrected, sums]
    elif "DISP-CORR_ENE" in r and not single_point:
        tail_bar = r["DISP-CORR_VIR"] / (r["VOLUME"] * ATMOSPHERE) * BAR_PER_ATMOSPHERE if r["VOLUME"] else 0.0
        rows += [corrected | {"Pres. DC (bar)": tail_bar}, restraint | sums]
    else:
        rows.append(pairs | restraint | sums)
    pressures = {"Pressure(int.)": r["PRESSURE"], "Pressure(ext.)": r["EXTERNAL_PRESSURE"]}
    in_bar = {title: BAR_PER_ATMOSPHERE * value for title, value in pressures.items()}
    rows.append(in_kj({"Total Energy": "TOTAL_ENE"}) | {"Temperature": r["TEMPERATURE"]} | in_bar)

    yield fields(("Step", "Time", "Lambda"), 15)
    yield from (f"{r.step:15d}{fields((r['TIME'], 0), 15, '.5f')}", _EMPTY, "   Energies (kJ/mol)")
    for row in rows:
        yield from (fields(row, 15), fields(row.values(), 15, ".5E"))
    yield _EMPTY
