/* All kernels for one vector path and precision. The build defines PATH_* and PRECISION_*. */
#include "engine/interface.h"
#include "random/dsfmt.h"
#include "engine/simd/vector.h"
#include "engine/simd/vector_math.h"
#include "engine/simd/vector_quads.h"

#include "nonbonded/cluster_data.h"
#include "nonbonded/pair_forms.h"
#include "nonbonded/pair_search.h"
#include "nonbonded/pair_prune.h"
#include "nonbonded/pair_loop.h"
#include "pme/pme_spread.h"
#include "pme/pme_grid.h"
#include "pme/fft.h"
#include "pme/pme_solve.h"
#include "engine/simd/vector_quick.h"
#include "cg/pair_search.h"
#include "cg/pair_forms.h"
#include "cg/pair_loop.h"
#ifdef PRECISION_DOUBLE
#include "engine/simd/geometry.h"
#include "bonded/bonded.h"
#include "constraints/settle.h"
#include "constraints/shake.h"
#include "constraints/shake_network.h"
#include "bonded/cg_bonded.h"
#include "bonded/redmd_bonded.h"
#include "cg/multibody.h"
#include "random/noise.h"
#endif

static const SparseKernels sparse_kernels = {
    .arrange = arrange_beads,
    .place = place_beads,
    .search = search_beads,
    .prune = prune_meetings,
    .add = add_sparse,
    .deliver = deliver_sparse,
#ifdef PRECISION_DOUBLE
    .skip_gaussians = skip_gaussians,
    .stream_gaussians = stream_gaussians,
    .counter_gaussians = counter_gaussians,
#endif
};

#define JOIN(path, precision) genpy_##path##_##precision
#define KERNELS_NAME(path, precision) JOIN(path, precision)

const Kernels KERNELS_NAME(PATH_NAME, PRECISION_NAME) = {
    .cluster_size = CLUSTER,
    .real_size = sizeof(real),
    .lanes = LANES,
    .load_clusters = load_clusters,
    .build_list = build_list,
    .add_pairs = add_pairs,
    .move_forces = move_forces,
    .slot_virial = slot_virial,
    .deliver_forces = deliver_forces,
    .spread = spread,
    .fold_plane = fold_plane,
    .convolve = convolve,
    .transform_plane = transform_plane,
    .solve_planes = solve_planes,
    .pad_plane = pad_plane,
    .gather = gather,
    .sparse = &sparse_kernels,
#ifdef PRECISION_DOUBLE
    .terms = {
        [HARMONIC_BOND] = harmonic_bonds,
        [HARMONIC_ANGLE] = harmonic_angles,
        [COSINE_ANGLE] = cosine_angles,
        [PERIODIC_DIHEDRAL] = periodic_dihedrals,
        [HARMONIC_DIHEDRAL] = harmonic_dihedrals,
        [CMAP] = cmaps,
        [LISTED_PAIR] = listed_pairs,
        [LISTED_CHARGES] = listed_charges,
        [QUARTIC_BOND] = quartic_bonds,
        [MORSE_BOND] = morse_bonds,
        [NATIVE_CONTACT] = native_contacts,
        [SCREENED_PAIR] = screened_pairs,
        [FLEXIBLE_ANGLE] = flexible_angles,
        [BASE_STACK] = base_stacks,
        [BEAD_TORSION] = bead_torsions,
        [FADED_TORSION] = faded_torsions,
        [SINE_FADED_TORSION] = sine_faded_torsions,
        [QUARTIC_ANGLE] = quartic_angles,
        [BARRIER_BOND] = barrier_bonds,
    },
    .constraints = {
        [SETTLE_POSITIONS] = settle_positions,
        [SETTLE_VELOCITIES] = settle_velocities,
        [SHAKE] = shake,
        [RATTLE] = rattle,
        [LINCS] = lincs,
        [NETWORK_SHAKE] = shake_networks,
        [NETWORK_RATTLE] = rattle_networks,
    },
#endif
};
