/* The vector paths of this build, the fastest first, and whether the CPU has each. */
#include "engine/interface.h"

typedef struct { const char *name; const Kernels *single, *double_; int available; } VectorPath;

#define DECLARE_PATH(name) extern const Kernels genpy_##name##_single, genpy_##name##_double
#define PATH(name, available) (VectorPath){#name, &genpy_##name##_single, &genpy_##name##_double, available}

static int list_vector_paths(VectorPath paths[3]) {
    int count = 0;
#if defined __x86_64__
    DECLARE_PATH(avx512);
    DECLARE_PATH(avx2);
    int avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("popcnt");
    int avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                 __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
    paths[count++] = PATH(avx512, avx2 && avx512);
    paths[count++] = PATH(avx2, avx2);
#elif defined __aarch64__
    DECLARE_PATH(neon);
    paths[count++] = PATH(neon, 1);
#endif
    DECLARE_PATH(plain);
    paths[count++] = PATH(plain, 1);
    return count;
}
