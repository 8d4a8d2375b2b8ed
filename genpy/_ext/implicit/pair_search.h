/* The implicit solvents' neighbour list, built on k-d trees so that memory follows the atoms and not their volume. */

#define STAGE(name) static void name(const SortedAtoms *atoms, const void *model, const StageWork *work, int begin, int end)

INLINE vec *block_columns(const SortedAtoms *atoms, size_t block) { return (vec *)atoms->columns + ATOM_COLUMNS * block; }
INLINE vec *block_sums(const StageWork *work, size_t block) { return (vec *)work->sums + ATOM_SUMS * block; }

INLINE real atom_value(const SortedAtoms *atoms, unsigned slot, int column) {
    return block_columns(atoms, slot / LANES)[column][slot % LANES];
}

INLINE void add_to_atom(const StageWork *work, unsigned slot, int sum, real value) {
    ((real *)(block_sums(work, slot / LANES) + sum))[slot % LANES] += value;
}

/* One atom, in every lane. */
INLINE void splat_atom(const SortedAtoms *atoms, int slot, vec *atom) {
    UNROLL for (int column = 0; column < ATOM_COLUMNS; column++) atom[column] = splat(atom_value(atoms, slot, column));
}

INLINE vec distance2(const vec *a, const vec *b) {
    vec dx = a[0] - b[0], dy = a[1] - b[1], dz = a[2] - b[2];
    return dx * dx + dy * dy + dz * dz;
}

INLINE unsigned lanes_below(vec a, vec b) { return bits_of(below(lanes_of(ALL_LANES), a, b)); }

INLINE void include_value(Bounds *bounds, int d, double value) {
    bounds->low[d] = value < bounds->low[d] ? value : bounds->low[d];
    bounds->high[d] = value > bounds->high[d] ? value : bounds->high[d];
}

static const Bounds NO_BOUNDS = {{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};

/* Hoare's selection: the `split` rows with the lowest keys come first. */
static void select_lowest(int *rows, int count, int split, const double *keys) {
    for (int first = 0, last = count - 1; first < last;) {
        double pivot = keys[3 * (size_t)rows[split]];
        int up = first, down = last;
        while (up <= down) {
            while (keys[3 * (size_t)rows[up]] < pivot) up++;
            while (keys[3 * (size_t)rows[down]] > pivot) down--;
            if (up > down) break;
            int row = rows[up];
            rows[up++] = rows[down], rows[down--] = row;
        }
        if (down < split) first = up;
        if (split < up) last = down;
    }
}

/* Sorts the rows into a k-d tree, by halving the blocks across their longest extent. */
static void order_rows(int *rows, int count, const double *x) {
    if (count <= LANES) return;
    Bounds bounds = NO_BOUNDS;
    for (int i = 0; i < count; i++)
        for (int d = 0; d < 3; d++) include_value(&bounds, d, x[3 * (size_t)rows[i] + d]);
    int axis = 0, split = (count + LANES - 1) / LANES / 2 * LANES;
    for (int d = 1; d < 3; d++)
        if (bounds.high[d] - bounds.low[d] > bounds.high[axis] - bounds.low[axis]) axis = d;
    select_lowest(rows, count, split, x + axis);
    order_rows(rows, split, x);
    order_rows(rows + split, count - split, x);
}

static void sort_atoms(SortedAtoms *atoms, const double *x) {
    for (int tree = 0; tree < 2; tree++) {
        int first = atoms->first_block[tree] * LANES, count = atoms->n_atoms[tree];
        order_rows(atoms->row_of_slot + first, count, x);
        for (int slot = first; slot < first + count; slot++) atoms->slot_of_row[atoms->row_of_slot[slot]] = slot;
    }
    /* The mean stays with the molecule when an ion drifts far away. */
    for (int d = 0; d < 3 && atoms->n_atoms[0]; d++) {
        double sum = 0;
        for (int slot = 0; slot < atoms->n_atoms[0]; slot++) sum += x[3 * (size_t)atoms->row_of_slot[slot] + d];
        atoms->origin[d] = sum / atoms->n_atoms[0];
    }
}

INLINE Bounds *node_bounds(const SortedAtoms *atoms, int first, int end) {
    return atoms->bounds + (end - first == 1 ? 2 * first : (first + end) / 2 * 2 - 1);
}

static const Bounds *bound_node(const SortedAtoms *atoms, int first, int end) {
    Bounds bounds = NO_BOUNDS;
    if (end - first == 1) {
        for (int slot = first * LANES; slot < end * LANES && atoms->row_of_slot[slot] >= 0; slot++)
            for (int d = 0; d < 3; d++) include_value(&bounds, d, atom_value(atoms, slot, d));
    } else {
        bounds = *bound_node(atoms, first, (first + end) / 2);
        const Bounds *second = bound_node(atoms, (first + end) / 2, end);
        for (int d = 0; d < 3; d++) include_value(&bounds, d, second->low[d]), include_value(&bounds, d, second->high[d]);
    }
    *node_bounds(atoms, first, end) = bounds;
    return node_bounds(atoms, first, end);
}

static void bound_atoms(const SortedAtoms *atoms) {
    for (int tree = 0; tree < 2; tree++)
        if (atoms->n_atoms[tree]) bound_node(atoms, atoms->first_block[tree], atoms->first_block[tree + 1]);
}

typedef struct { Bounds around; double radius2; int lowest_block; } Query;

/* Under a node of so few leaves, testing them all is quicker than the branches of a descent. */
#define FEW_LEAVES 16

INLINE int is_in_reach(const Query *query, const Bounds *node) {
    double gap2 = 0;
    for (int d = 0; d < 3; d++) {
        double before = node->low[d] - query->around.high[d], after = query->around.low[d] - node->high[d];
        double gap = before > after ? before : after;
        gap += fabs(gap), gap2 += gap * gap;
    }
    return !(gap2 > 4 * query->radius2);
}

static int *search_node(const SortedAtoms *atoms, const Query *query, int first, int end, int *found) {
    if (end <= first || end <= query->lowest_block || !is_in_reach(query, node_bounds(atoms, first, end))) return found;
    if (end - first > FEW_LEAVES)
        return search_node(atoms, query, (first + end) / 2, end, search_node(atoms, query, first, (first + end) / 2, found));
    for (int block = first > query->lowest_block ? first : query->lowest_block; block < end; block++)
        *found = block, found += is_in_reach(query, node_bounds(atoms, block, block + 1));
    return found;
}

/* The blocks from `lowest` on that come within `radius` of one, in rising order. Returns their number. */
static int find_blocks(const SortedAtoms *atoms, int block, double radius, int lowest, int *found) {
    Query query = {*node_bounds(atoms, block, block + 1), radius * radius, lowest};
    int *end = search_node(atoms, &query, atoms->first_block[0], atoms->first_block[1], found);
    return search_node(atoms, &query, atoms->first_block[1], atoms->first_block[2], end) - found;
}

STAGE(count_partners) {
    for (int block = begin; block < end; block++)
        atoms->first_partner[block + 1] = find_blocks(atoms, block, *(const double *)model, block, work->blocks);
}

/* Lists the pairs within the radius. As in GENESIS, no other pair counts until the next list. */
STAGE(list_partners) {
    const double radius = *(const double *)model;
    for (int block = begin; block < end; block++) {
        int count = find_blocks(atoms, block, radius, block, work->blocks);
        const int *partners = memcpy(atoms->partners + atoms->first_partner[block], work->blocks, count * sizeof(int));
        uint16_t *listed = atoms->listed + atoms->first_partner[block] * LANES;
        for (int lane = 0, row; lane < LANES && (row = atoms->row_of_slot[block * LANES + lane]) >= 0; lane++) {
            vec atom[ATOM_COLUMNS];
            splat_atom(atoms, block * LANES + lane, atom);
            int first = atoms->excluded ? atoms->excluded_start[row] : 0;
            int last = atoms->excluded ? atoms->excluded_start[row + 1] : 0;
            for (int i = first; i < last; i++) {
                unsigned slot = atoms->slot_of_row[atoms->excluded[i]];
                work->marks[slot / LANES] |= 1 << slot % LANES;
            }
            work->marks[block] |= (2 << lane) - 1;
            for (int i = 0; i < count; i++) {
                vec r2 = distance2(atom, block_columns(atoms, partners[i]));
                *listed++ = lanes_below(r2, splat(radius * radius)) & ~work->marks[partners[i]];
            }
            for (int i = first; i < last; i++) work->marks[atoms->slot_of_row[atoms->excluded[i]] / LANES] = 0;
            work->marks[block] = 0;
        }
    }
}

STAGE(put_columns) {
    const Transfer *from = model;
    for (int slot = begin * LANES; slot < end * LANES; slot++) {
        ptrdiff_t row = atoms->row_of_slot[slot];
        real *to = (real *)(block_columns(atoms, slot / LANES) + from->first) + slot % LANES;
        for (int i = 0; row >= 0 && i < from->count; i++)
            to[i * LANES] = from->values[row * from->width + i] - (from->first == 0 ? atoms->origin[i] : 0);
    }
}

/* Adds the threads' sums to the rows, in a fixed order, and zeroes them. */
STAGE(take_sums) {
    const Transfer *to = model;
    const size_t per_thread = ATOM_SUMS * (size_t)(atoms->first_block[2] + 1);
    for (int block = begin; block < end; block++)
        for (int i = 0; i < to->count; i++) {
            vec total = {0}, *part = (vec *)atoms->sums + ATOM_SUMS * (size_t)block + to->first + i;
            for (int thread = 0; thread < atoms->n_threads; thread++, part += per_thread) total += *part, *part = splat(0);
            for (int lane = 0; lane < LANES; lane++) {
                ptrdiff_t row = atoms->row_of_slot[block * LANES + lane];
                if (row >= 0) to->values[row * to->width + i] += total[lane];
            }
        }
}
