/* The implicit solvents' kernels for one vector path and precision. The build defines PATH_* and PRECISION_*. */
#include "implicit/interface.h"
#include "engine/simd/vector.h"
#include "engine/simd/vector_math.h"
#include "engine/simd/vector_quick.h"

#include "implicit/pair_search.h"
#include "implicit/pair_loop.h"
#include "implicit/gbsa.h"
#include "implicit/surface.h"
#include "implicit/eef1.h"
#ifdef PRECISION_DOUBLE
#include "implicit/micelle.h"
#endif

#define JOIN(path, precision) genpy_solvent_##path##_##precision
#define KERNELS_NAME(path, precision) JOIN(path, precision)

const SolventKernels KERNELS_NAME(PATH_NAME, PRECISION_NAME) = {
    .lanes = LANES,
    .sort = sort_atoms,
    .bound = bound_atoms,
    .put = put_columns,
    .take = take_sums,
    .count_partners = count_partners,
    .list_partners = list_partners,
    .prune = prune,
    .descreen = descreen,
    .born_pairs = born_pairs,
    .born_pull = born_pull,
    .surface = surface,
    .eef1_pairs = eef1_pairs,
    .eef1_pairs_14 = eef1_pairs_14,
#ifdef PRECISION_DOUBLE
    .micelle_wetness = micelle_wetness,
#endif
};
