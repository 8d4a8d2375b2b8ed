"""RedMD_extractPDBXML: the topology of an entry's CA and P atoms, with its base pairs."""

from genpy.redmd.programs.extract_pdb import extract


def main() -> int:
    purpose = "Writes the topology (txml) of the CA and P atoms of a PDBML or mmCIF file, with its base pairs."
    return extract("RedMD_extractPDBXML", "xml", purpose)
