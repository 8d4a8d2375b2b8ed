/* The implicit solvents' kernels for each vector path of this build. */
#include <string.h>

#include "implicit/interface.h"

#define OFFER_PATH(name) \
    extern const SolventKernels genpy_solvent_##name##_single, genpy_solvent_##name##_double; \
    if (strcmp(path, #name) == 0) return single ? &genpy_solvent_##name##_single : &genpy_solvent_##name##_double

static const SolventKernels *find_solvent_kernels(const char *path, int single) {
#if defined __x86_64__
    OFFER_PATH(avx512);
    OFFER_PATH(avx2);
#elif defined __aarch64__
    OFFER_PATH(neon);
#endif
    OFFER_PATH(plain);
    return NULL;
}
