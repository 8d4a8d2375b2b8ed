/* What noise.pyx shares with the random-number kernels, which noise.h explains. */
#ifndef GENPY_RANDOM_INTERFACE_H
#define GENPY_RANDOM_INTERFACE_H

#include "engine/interface.h"

/* Words in the state of dSFMT-19937. */
#define STREAM_WORDS 382

typedef struct NoiseKernels {
    void (*skip_gaussians)(uint64_t *words, int *next_word, long count);
    void (*stream_gaussians)(uint64_t *words, int *next_word, long count, const double *widths, double scale, double *values);
    void (*counter_gaussians)(const uint32_t *key, const int *places, long count, const double *widths, double scale,
                              double *values);
} NoiseKernels;

#endif
