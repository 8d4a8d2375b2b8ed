"""The work of aa_2_cg, once its command line is read."""

from argparse import Namespace

from genpy.builder import pwmcos
from genpy.builder.coordinate_files import pdb_text
from genpy.builder.fasta import fasta_text
from genpy.builder.model import Model, build_model, report_gaps, require_protein_and_dna
from genpy.builder.products import Products, system_name, without_ending
from genpy.builder.programs.command import warn_unused
from genpy.builder.records import read_records
from genpy.builder.settings import ModelSettings, configured
from genpy.builder.structure import Kind, Polymers, arrange, report_missing_atoms
from genpy.builder.summary import summary
from genpy.builder.terms import ItpRows
from genpy.builder.topology_files import psf_text, section_text
from genpy.core.errors import GenpyError, InputError, warn
from genpy.run.console import log


def coarse_grain(arguments: Namespace) -> list[str]:
    prefix = arguments.output_name or f"{without_ending(arguments.pdb)}_cg"
    inputs = [arguments.pdb, arguments.config, arguments.respac, arguments.pfm]
    _check_flags(arguments)
    settings = _settings(arguments)
    records = read_records(arguments.pdb, arguments.mmCIF)
    structure = arrange(records)
    products = Products()
    if arguments.show_sequence:
        products.add(f"{prefix}.fasta", fasta_text(structure))
        return products.write(inputs)

    report_missing_atoms(structure)
    model = build_model(structure, settings, arguments.respac)
    beads = model.beads
    report_gaps(structure, beads)
    if sites := _binding_sites(structure, model, arguments):
        if arguments.patch:
            products.add(arguments.patch, pwmcos.patched_text(sites, beads, arguments.patch))
        else:
            products.add(f"{prefix}_pwmcos.itp_patch", pwmcos.patch_text(sites, beads))
    else:
        if Kind.DNA in beads.kinds and not settings.dna_terms:
            warn("the DNA gets no bonds, and would fall apart in a run. Add --3spn-param 1 or 2.", arguments.pdb)
        products.add_model(prefix, model, arguments.param_dir, arguments.electrostatics)
    if arguments.psf:
        products.add(f"{prefix}.psf", psf_text(system_name(prefix), beads.labels))
    if arguments.cgpdb or arguments.cgconnect:
        bonds = model.bonds() if arguments.cgconnect else None
        products.add(f"{prefix}.pdb", pdb_text(beads.labels, beads.positions, bonds))
    if arguments.log:  # genesis_cg_tool names it for the structure, whatever --output-name says
        products.add(f"{without_ending(arguments.pdb)}_cg.log", summary(model, len(records)))
    if arguments.verbose or arguments.debug:
        log(summary(model, len(records)), *(section_text(rows) for rows in sites if arguments.debug))
    return products.write(inputs)


def _check_flags(arguments: Namespace) -> None:
    def given(*flags: str) -> dict[str, bool]:
        values = {flag: getattr(arguments, flag[2:].replace("-", "_")) for flag in flags}
        return {flag: value is not None and value is not False for flag, value in values.items()}

    if arguments.pwmcos and not arguments.pfm:
        raise GenpyError("--pwmcos needs a position frequency matrix. Name it with --pfm.")
    if not arguments.pwmcos:
        warn_unused(given("--pfm", "--pwmcos-scale", "--pwmcos-shift"), "without --pwmcos")
    if not arguments.pwmcos_ns:
        warn_unused(given("--pwmcos-ns-ene"), "without --pwmcos-ns")
    if arguments.pwmcos or arguments.pwmcos_ns:
        warn_unused(
            given("--protein-DNA-Go", "--electrostatics"), "on binding sites. Build the topology in another run"
        )
    else:
        warn_unused(given("--patch"), "without --pwmcos or --pwmcos-ns")
    if arguments.force_field_protein == "Clementi":
        warn_unused({"--aicg-scale": arguments.aicg_scale == 0}, "on the Clementi model")
    elif not arguments.protein_DNA_Go:
        warn_unused(given("--CCGO-contact-scale"), "on the contacts of AICG2+")


def _settings(arguments: Namespace) -> ModelSettings:
    settings = ModelSettings(
        protein_model=arguments.force_field_protein,
        aicg_average=arguments.aicg_scale == 0,
        go_scale=_or_else(arguments.CCGO_contact_scale, 1.0),
        safe_dihedrals=arguments.use_safe_dihedral,
        dna_terms=arguments.dna_terms,
        opening_phosphate=arguments.opening_phosphate,
        protein_dna_contacts=arguments.protein_DNA_Go,
        rna_phosphate_contacts=arguments.cgRNA_phosphate_Go,
        local_only=arguments.test_local_only,
    )
    return configured(settings, arguments.config) if arguments.config else settings


def _binding_sites(structure: Polymers, model: Model, arguments: Namespace) -> list[ItpRows]:
    sites = []
    if arguments.pwmcos:
        require_protein_and_dna(structure, "--pwmcos")
        scale, shift = _or_else(arguments.pwmcos_scale, 1.0), _or_else(arguments.pwmcos_shift, 0.0)
        sites.append(pwmcos.specific_sites(structure, model, pwmcos.read_motif(arguments.pfm), scale, shift))
    if arguments.pwmcos_ns:
        require_protein_and_dna(structure, "--pwmcos-ns")
        sites.append(pwmcos.nonspecific_sites(model, _or_else(arguments.pwmcos_ns_ene, -1.0)))
    for rows in sites:
        if not len(rows):
            fault = f"the protein touches the DNA nowhere that gives a site for [ {rows.section} ]."
            raise InputError(f"{fault} Use a structure of the bound complex.", arguments.pdb)
    return sites


def _or_else(value: float | None, default: float) -> float:
    return default if value is None else value
