/* dSFMT-19937, from the recurrence and the constants of Saito and Matsumoto, "A PRNG specialized in double precision
 * floating point numbers using an affine transition" (2009). Each word is a double between 1 and 2. */
#include "random/interface.h"

/* Two more words follow the state: those that the recurrence carries along. */
static inline void refill_stream(uint64_t *words) {
    typedef uint64_t two_words __attribute__((vector_size(16), aligned(8), may_alias));
    typedef uint32_t four_halves __attribute__((vector_size(16)));
    enum { SIZE = STREAM_WORDS / 2, PICK_UP = 117 };
    const two_words keeps = {0x000FFAFFFFFFFB3F, 0x000FFDFFFC90FFFD};
    two_words *state = (two_words *)words, carried = state[SIZE];
    for (int wrapped = 0; wrapped < 2; wrapped++) {
        const int ahead = wrapped ? PICK_UP - SIZE : PICK_UP, end = wrapped ? SIZE : SIZE - PICK_UP;
        _Pragma("GCC unroll 4") for (int i = wrapped ? SIZE - PICK_UP : 0; i < end; i++) {
            four_halves halves = (four_halves)carried;
            carried = (two_words)(four_halves){halves[3], halves[2], halves[1], halves[0]} ^ (state[i] << 19 ^ state[i + ahead]);
            state[i] ^= carried >> 12 ^ (carried & keeps);
        }
    }
    state[SIZE] = carried;
}
