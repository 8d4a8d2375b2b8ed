/* The pair loop of the implicit solvents: one site against whole blocks, so that no load is a gather.
 *
 * A model has a formula for any pair, and may have a cheaper one that holds between two distances.
 * At each step the lists are pruned to the cutoff and divided between the two, which leaves the loops without branches.
 */

/* Blocks taken together, so that independent chains of arithmetic are in flight. */
#define BATCH MEETING_BATCH

/* `strength` is the force over r. The scalars go to the sums of the two sites. */
typedef struct { vec strength, own_scalar, other_scalar, energies[3]; } Outcome;
/* `general` is a constant at every call. `notes` are the meeting's own, from one loop to a later one. */
typedef Outcome (*Formula)(const void *constants, int general, const vec *own, const vec *other, vec r2, vec *notes);
enum { GIVES_FORCE = 1, GIVES_SCALARS = 2, GIVES_SOLVATION = 4, GIVES_PAIR_ENERGIES = 8 };

/* A site's meetings. The general ones follow the cheap ones, and each kind fills whole batches. */
typedef struct { Meeting *first; int *counts; } Divided;
typedef struct { vec sums[SITE_SUMS], energies[3]; } Totals;

INLINE int count_energies(int gives) { return gives & GIVES_PAIR_ENERGIES ? 3 : gives & GIVES_SOLVATION ? 1 : 0; }

#define EACH_SITE(slot) for (int slot = begin * LANES; slot < end * LANES && sites->row_of_slot[slot] >= 0; slot++)

INLINE int count_listed(const Sites *sites, int slot) {
    return sites->first_partner[slot / LANES + 1] - sites->first_partner[slot / LANES];
}

INLINE size_t first_listed(const Sites *sites, int slot) {
    return sites->first_partner[slot / LANES] * LANES + (size_t)count_listed(sites, slot) * (slot % LANES);
}

INLINE Divided meetings_of(const Sites *sites, int slot) {
    return (Divided){sites->meetings + first_listed(sites, slot) + 2 * BATCH * (size_t)slot, sites->n_meetings + 2 * (size_t)slot};
}

INLINE int fill_batch(const Sites *sites, Meeting *meetings, int count) {
    UNROLL for (int i = 0; i < BATCH - 1; i++) meetings[count + i] = (Meeting)sites->first_block[2] << 32;
    return (count + BATCH - 1) / BATCH * BATCH;
}

STAGE(divide) {
    const Ranges *ranges = &sites->ranges;
    const vec inner2 = splat(ranges->inner * ranges->inner), outer2 = splat(ranges->outer * ranges->outer);
    const vec cutoff2 = splat(ranges->cutoff * ranges->cutoff), *columns = sites->columns;
    EACH_SITE(slot) {
        const int *partners = sites->partners + sites->first_partner[slot / LANES];
        const uint16_t *listed = sites->listed + first_listed(sites, slot);
        const Divided out = meetings_of(sites, slot);
        Meeting *cheap = out.first, *general = work->meetings;
        vec own[SITE_COLUMNS];
        spread_site(sites, slot, own);
        for (int i = 0, count = count_listed(sites, slot); i < count; i++) {
            vec r2 = distance2(own, columns + SITE_COLUMNS * (size_t)partners[i]);
            unsigned lanes = listed[i] & lanes_below(r2, cutoff2);
            size_t is_general = (lanes & ~bits_of(below(below(lanes_of(ALL_LANES), r2, outer2), inner2, r2))) != 0;
            *cheap = *general = (Meeting)partners[i] << 32 | lanes;
            cheap += (lanes != 0) - is_general, general += is_general;
        }
        out.counts[0] = fill_batch(sites, out.first, cheap - out.first);
        out.counts[1] = fill_batch(sites, work->meetings, general - work->meetings);
        memcpy(out.first + out.counts[0], work->meetings, out.counts[1] * sizeof(Meeting));
        work->energies[0] += out.counts[1];
    }
}

INLINE void meet_blocks(Formula formula, int gives, int general, const void *constants, const Sites *sites, const SiteWork *work,
                        const Meeting *meetings, int count, const vec *own, vec *notes, Totals *totals) {
    const vec *columns = sites->columns, cutoff2 __attribute__((unused)) = splat(sites->ranges.cutoff * sites->ranges.cutoff);
    vec *sums = work->sums;
    for (int first = 0; first < count; first += BATCH, notes += BATCH * MEETING_NOTES) {
        Outcome outcomes[BATCH];
        UNROLL for (int i = 0; i < BATCH; i++) {
            const vec *other = columns + SITE_COLUMNS * (meetings[first + i] >> 32);
            /* In single precision, powers of the distance to an empty slot would be subnormal, and slow. */
            vec r2 = IF_DOUBLE(distance2(own, other), vmin(distance2(own, other), cutoff2));
            outcomes[i] = formula(constants, general, own, other, r2, notes + i * MEETING_NOTES);
        }
        UNROLL for (int i = 0; i < BATCH && gives; i++) {
            const size_t block = meetings[first + i] >> 32;
            const lane_set lanes = quick_lanes_of((uint32_t)meetings[first + i]);
            vec *other_sums = sums + SITE_SUMS * block, strength = only(lanes, outcomes[i].strength);
            if (gives & GIVES_FORCE) {
                UNROLL for (int d = 0; d < 3; d++) {
                    vec apart = own[d] - columns[SITE_COLUMNS * block + d];
                    totals->sums[d] += strength * apart, other_sums[d] -= strength * apart;
                }
            }
            if (gives & GIVES_SCALARS) {
                totals->sums[SITE_SCALAR] += only(lanes, outcomes[i].own_scalar);
                other_sums[SITE_SCALAR] += only(lanes, outcomes[i].other_scalar);
            }
            UNROLL for (int e = 0; e < count_energies(gives); e++) totals->energies[e] += only(lanes, outcomes[i].energies[e]);
        }
    }
}

INLINE void add_totals(int gives, const SiteWork *work, int slot, const Totals *totals) {
    if (gives & GIVES_FORCE) {
        quad force = sum_xyz(totals->sums[0], totals->sums[1], totals->sums[2]);
        UNROLL for (int d = 0; d < 3; d++) add_to_site(work, slot, d, force[d]);
    }
    quad rest = sum_xyz(totals->sums[SITE_SCALAR], totals->energies[0], splat(0));
    if (gives & GIVES_SCALARS) add_to_site(work, slot, SITE_SCALAR, rest[0]);
    if (count_energies(gives)) work->energies[0] += rest[1];
    UNROLL for (int e = 1; e < count_energies(gives); e++) work->energies[e] += sum_lanes(totals->energies[e]);
}

/* The notes of the general meetings last until the lists are divided again. The cheap ones have none. */
INLINE void meet_all(Formula formula, int gives, const void *constants, const Sites *sites, const SiteWork *work,
                     int begin, int end) {
    vec *notes = work->notes;
    EACH_SITE(slot) {
        const Divided met = meetings_of(sites, slot);
        vec own[SITE_COLUMNS];
        Totals totals = {{{0}}};
        spread_site(sites, slot, own);
        meet_blocks(formula, gives, 0, constants, sites, work, met.first, met.counts[0], own, notes, &totals);
        meet_blocks(formula, gives, 1, constants, sites, work, met.first + met.counts[0], met.counts[1], own, notes, &totals);
        add_totals(gives, work, slot, &totals);
        notes += MEETING_NOTES * met.counts[1];
    }
}

/* One formula for all meetings, whose chain of operations is longer than the processor looks ahead.
 * `opening` is its first half, and only leaves notes. */
INLINE void meet_in_halves(Formula opening, Formula closing, int gives, const void *constants, const Sites *sites,
                           const SiteWork *work, int begin, int end) {
    EACH_SITE(slot) {
        const Divided met = meetings_of(sites, slot);
        const int count = met.counts[0] + met.counts[1];
        vec own[SITE_COLUMNS];
        Totals totals = {{{0}}};
        spread_site(sites, slot, own);
        meet_blocks(opening, 0, 1, constants, sites, work, met.first, count, own, work->scratch, &totals);
        meet_blocks(closing, gives, 1, constants, sites, work, met.first, count, own, work->scratch, &totals);
        add_totals(gives, work, slot, &totals);
    }
}
