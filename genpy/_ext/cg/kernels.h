/* The table of the coarse-grained pair kernels. engine/variant.c includes it after the vector layer and, in double
 * precision, after the bonded kernels, on which the multi-body terms build. */
#include "cg/interface.h"
#include "cg/pair_search.h"
#include "cg/pair_forms.h"
#include "cg/pair_loop.h"
#ifdef PRECISION_DOUBLE
#include "cg/multibody.h"
#endif

static const SparseKernels sparse_kernels = {
    .forms = SPARSE_FORMS(SPARSE_TEXT) MULTIBODY_FORMS(SPARSE_TEXT),
    .arrange = arrange_beads,
    .place = place_beads,
    .search = search_beads,
    .prune = prune_entries,
    .add = add_sparse,
    .deliver = deliver_sparse,
};
