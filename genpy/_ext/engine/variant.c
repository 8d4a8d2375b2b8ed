/* All kernels for one vector path and precision. The build defines PATH_* and PRECISION_*. */
#include "engine/interface.h"
#include "engine/simd/vector.h"
#include "engine/simd/vector_math.h"
#include "engine/simd/vector_quads.h"
#include "engine/simd/vector_quick.h"
#include "engine/simd/box.h"

#include "nonbonded/cluster_data.h"
#include "nonbonded/pair_forms.h"
#include "nonbonded/pair_search.h"
#include "nonbonded/pair_prune.h"
#include "nonbonded/pair_loop.h"
#include "pme/pme_spread.h"
#include "pme/pme_influence.h"
#include "pme/fft.h"
#include "pme/pme_solve.h"
#ifdef PRECISION_DOUBLE
#include "bonded/kernels.h"
#include "constraints/settle.h"
#include "constraints/shake.h"
#include "constraints/shake_network.h"
#include "random/noise.h"
#endif
#include "cg/kernels.h"

#define JOIN(path, precision) genpy_##path##_##precision
#define KERNELS_NAME(path, precision) JOIN(path, precision)

const Kernels KERNELS_NAME(PATH_NAME, PRECISION_NAME) = {
    .cluster_size = CLUSTER,
    .real_size = sizeof(real),
    .lanes = LANES,
    .pair_forms = pair_forms,
    .load_clusters = load_clusters,
    .build_list = build_list,
    .add_pairs = add_pairs,
    .move_forces = move_forces,
    .slot_virial = slot_virial,
    .deliver_forces = deliver_forces,
    .spread = spread,
    .fold_plane = fold_plane,
    .transform_plane = transform_plane,
    .solve_planes = solve_planes,
    .solve_pencils = solve_pencils,
    .pad_plane = pad_plane,
    .gather = gather,
    .sparse = &sparse_kernels,
#ifdef PRECISION_DOUBLE
    .noise = &noise_kernels,
    .bonded_kinds = bonded_kinds,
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
