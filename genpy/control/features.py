"""Parts of GENESIS that keywords, values and sections belong to.

A deck that needs a feature is refused by the feature's name until `implemented` is True.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Feature:
    name: str
    implemented: bool

    def refusal(self, subject: str, remedy: str) -> str:
        return f"{subject} needs {self.name}, which genpy does not implement. {remedy}"


ALCHEMY = Feature("free-energy perturbation (FEP)", implemented=False)
ANALYSIS_FITTING = Feature("the fitting methods of the analysis tools", implemented=False)
BOX_DUPLICATION = Feature("duplication of the box", implemented=False)
BROWNIAN = Feature("Brownian dynamics", implemented=False)
CGDYN_MARTINI = Feature("the Martini model of cgdyn (atdyn and spdyn run GROMARTINI)", implemented=False)
CRYO_EM = Feature("cryo-EM flexible fitting", implemented=False)
GAMD = Feature("Gaussian accelerated MD (GaMD)", implemented=False)
GPR_FILES = Feature("Go models in gpr files", implemented=False)
GYRATION_RESTRAINTS = Feature("radius-of-gyration restraints", implemented=False)
LJ_PME = Feature("PME for dispersion (LJ-PME)", implemented=False)
MORPHING = Feature("morphing", implemented=False)
MULTI_BASIN = Feature("multi-basin Go models", implemented=False)
NOBC1 = Feature("the NOBC1 boundary", implemented=False)
OTHER_THERMOSTATS = Feature("the Andersen, Evans, Gauss, Nose-Hoover and MTK thermostats", implemented=False)
PTMS = Feature("the PTMS integrator", implemented=False)
QMMM = Feature("QM/MM", implemented=False)
REMD = Feature("replica exchange (REMD)", implemented=True)
RPATH = Feature("reaction-path sampling (RPATH)", implemented=False)
SOFT_FORCEFIELD = Feature("the SOFT force field", implemented=False)
SOLUTE_TEMPERING = Feature("solute tempering (gREST)", implemented=False)
SPHERE_EXEMPTIONS = Feature("exemptions from the spherical potential", implemented=False)
USER_TABLES = Feature("user-defined pair tables", implemented=False)
VIBRATION = Feature("vibrational analysis", implemented=False)
