/* The pair loop of the implicit solvents: one atom against whole blocks, so that no load is a gather.
 *
 * A model has a general formula, and may have a cheaper one that holds between two distances. At each step the list is
 * pruned to the cutoff and divided between the two, which leaves the loops without branches. */

/* `strength` is the force over r. The scalars go to the sums of the two atoms. */
typedef struct { vec strength, own_scalar, other_scalar, energies[3]; } PairResult;
/* `general` is a constant at every call. `notes` carry an entry's values from one loop to a later one. */
typedef PairResult (*Evaluator)(const void *constants, int general, const vec *own, const vec *other, vec r2, vec *notes);
#define EVALUATOR(name) INLINE PairResult name(const void *constants, int general, const vec *own, const vec *other, vec r2, vec *notes)
enum { GIVES_FORCE = 1, GIVES_SCALARS = 2, GIVES_SOLVATION = 4, GIVES_PAIR_ENERGIES = 8 };

/* An atom's pair entries. The general ones follow the cheap ones, and each kind fills whole batches. */
typedef struct { PairEntry *first; int *counts; } PrunedList;
typedef struct { vec sums[ATOM_SUMS], energies[3]; } Totals;

INLINE int count_energies(int gives) { return gives & GIVES_PAIR_ENERGIES ? 3 : gives & GIVES_SOLVATION ? 1 : 0; }

#define EACH_ATOM(slot) for (int slot = begin * LANES; slot < end * LANES && atoms->row_of_slot[slot] >= 0; slot++)

INLINE int count_listed(const SortedAtoms *atoms, int slot) {
    return atoms->first_partner[slot / LANES + 1] - atoms->first_partner[slot / LANES];
}

INLINE size_t first_listed(const SortedAtoms *atoms, int slot) {
    return atoms->first_partner[slot / LANES] * LANES + (size_t)count_listed(atoms, slot) * (slot % LANES);
}

INLINE PrunedList pruned_list(const SortedAtoms *atoms, int slot) {
    return (PrunedList){atoms->entries + first_listed(atoms, slot) + 2 * BATCH * (size_t)slot, atoms->n_entries + 2 * (size_t)slot};
}

INLINE int fill_batch(const SortedAtoms *atoms, PairEntry *entries, int count) {
    UNROLL for (int i = 0; i < BATCH - 1; i++) entries[count + i] = (PairEntry)atoms->first_block[2] << 32;
    return (count + BATCH - 1) / BATCH * BATCH;
}

STAGE(prune) {
    const Ranges *ranges = &atoms->ranges;
    const vec inner2 = splat(ranges->inner * ranges->inner), outer2 = splat(ranges->outer * ranges->outer);
    const vec cutoff2 = splat(ranges->cutoff * ranges->cutoff), *columns = atoms->columns;
    EACH_ATOM(slot) {
        const int *partners = atoms->partners + atoms->first_partner[slot / LANES];
        const uint16_t *listed = atoms->listed + first_listed(atoms, slot);
        const PrunedList out = pruned_list(atoms, slot);
        PairEntry *cheap = out.first, *general = work->entries;
        vec own[ATOM_COLUMNS];
        splat_atom(atoms, slot, own);
        for (int i = 0, count = count_listed(atoms, slot); i < count; i++) {
            vec r2 = distance2(own, columns + ATOM_COLUMNS * (size_t)partners[i]);
            unsigned lanes = listed[i] & lanes_below(r2, cutoff2);
            size_t is_general = (lanes & ~bits_of(below(below(lanes_of(ALL_LANES), r2, outer2), inner2, r2))) != 0;
            *cheap = *general = (PairEntry)partners[i] << 32 | lanes;
            cheap += (lanes != 0) - is_general, general += is_general;
        }
        out.counts[0] = fill_batch(atoms, out.first, cheap - out.first);
        out.counts[1] = fill_batch(atoms, work->entries, general - work->entries);
        memcpy(out.first + out.counts[0], work->entries, out.counts[1] * sizeof(PairEntry));
        work->energies[0] += out.counts[1];
    }
}

INLINE void add_entries(Evaluator evaluate, int gives, int general, const void *constants, const SortedAtoms *atoms,
                        const StageWork *work, const PairEntry *entries, int count, const vec *own, vec *notes, Totals *totals) {
    const vec *columns = atoms->columns, cutoff2 __attribute__((unused)) = splat(atoms->ranges.cutoff * atoms->ranges.cutoff);
    vec *sums = work->sums;
    for (int first = 0; first < count; first += BATCH, notes += BATCH * NOTES) {
        PairResult results[BATCH];
        UNROLL for (int i = 0; i < BATCH; i++) {
            const vec *other = columns + ATOM_COLUMNS * (entries[first + i] >> 32);
            /* In single precision, powers of the distance to an empty slot would be subnormal, and slow. */
            vec r2 = IF_DOUBLE(distance2(own, other), vmin(distance2(own, other), cutoff2));
            results[i] = evaluate(constants, general, own, other, r2, notes + i * NOTES);
        }
        UNROLL for (int i = 0; i < BATCH && gives; i++) {
            const size_t block = entries[first + i] >> 32;
            const lane_set lanes = quick_lanes_of((uint32_t)entries[first + i]);
            vec *other_sums = sums + ATOM_SUMS * block, strength = only(lanes, results[i].strength);
            if (gives & GIVES_FORCE) {
                UNROLL for (int d = 0; d < 3; d++) {
                    vec apart = own[d] - columns[ATOM_COLUMNS * block + d];
                    totals->sums[d] += strength * apart, other_sums[d] -= strength * apart;
                }
            }
            if (gives & GIVES_SCALARS) {
                totals->sums[ATOM_SCALAR] += only(lanes, results[i].own_scalar);
                other_sums[ATOM_SCALAR] += only(lanes, results[i].other_scalar);
            }
            UNROLL for (int e = 0; e < count_energies(gives); e++) totals->energies[e] += only(lanes, results[i].energies[e]);
        }
    }
}

INLINE void add_totals(int gives, const StageWork *work, int slot, const Totals *totals) {
    if (gives & GIVES_FORCE) {
        quad force = sum_xyz(totals->sums[0], totals->sums[1], totals->sums[2]);
        UNROLL for (int d = 0; d < 3; d++) add_to_atom(work, slot, d, force[d]);
    }
    quad rest = sum_xyz(totals->sums[ATOM_SCALAR], totals->energies[0], splat(0));
    if (gives & GIVES_SCALARS) add_to_atom(work, slot, ATOM_SCALAR, rest[0]);
    if (count_energies(gives)) work->energies[0] += rest[1];
    UNROLL for (int e = 1; e < count_energies(gives); e++) work->energies[e] += sum_lanes(totals->energies[e]);
}

/* Applies an evaluator to all pairs. Only the general entries have notes, which last until the next pruning. */
INLINE void pair_loop(Evaluator evaluate, int gives, const void *constants, const SortedAtoms *atoms, const StageWork *work,
                      int begin, int end) {
    vec *notes = work->notes;
    EACH_ATOM(slot) {
        const PrunedList list = pruned_list(atoms, slot);
        vec own[ATOM_COLUMNS];
        Totals totals = {{{0}}};
        splat_atom(atoms, slot, own);
        add_entries(evaluate, gives, 0, constants, atoms, work, list.first, list.counts[0], own, notes, &totals);
        add_entries(evaluate, gives, 1, constants, atoms, work, list.first + list.counts[0], list.counts[1], own, notes, &totals);
        add_totals(gives, work, slot, &totals);
        notes += NOTES * list.counts[1];
    }
}

/* The same for a formula whose chain of operations is longer than the processor looks ahead. Its `first` half only
 * leaves notes. */
INLINE void split_pair_loop(Evaluator first, Evaluator second, int gives, const void *constants, const SortedAtoms *atoms,
                            const StageWork *work, int begin, int end) {
    EACH_ATOM(slot) {
        const PrunedList list = pruned_list(atoms, slot);
        const int count = list.counts[0] + list.counts[1];
        vec own[ATOM_COLUMNS];
        Totals totals = {{{0}}};
        splat_atom(atoms, slot, own);
        add_entries(first, 0, 1, constants, atoms, work, list.first, count, own, work->scratch, &totals);
        add_entries(second, gives, 1, constants, atoms, work, list.first, count, own, work->scratch, &totals);
        add_totals(gives, work, slot, &totals);
    }
}
