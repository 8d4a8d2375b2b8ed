/* The neighbour list: the j-atoms near each cluster. Clusters and their search follow Páll and Hess 2013.
 * No pair takes the minimum image. The search has its own shifts, by one cell along each axis that wraps, and both
 * those and the columns of clusters.pyx rely on a rectangular box. */
#include <stdlib.h>

/* Inner atoms are so near that the pair loop takes them untested. Outer ones are tested at each step. */
enum { INNER_CHARGE_ONLY, OUTER_CHARGE_ONLY, INNER_WITH_LJ, OUTER_WITH_LJ, N_SORTS };

/* The neighbours of one periodic image of a cluster. They follow each other by sort, as 16-bit distances from
 * `base_slot`. An image has several segments if its neighbours are too many or too far apart for one. */
typedef struct { int base_slot, first_neighbour, first_partial, n_partials, shift[3]; uint16_t counts[N_SORTS]; } Segment;

/* In Å inside the cutoff. Any margin gives the same pairs; at this one an atom's test costs about what it saves. */
#define INNER_MARGIN 0.2

enum { SEGMENT_CLUSTERS = 4096 / CLUSTER, SEGMENT_SPAN = 65536 / CLUSTER };

/* A cluster, made ready to be tested against others. Its first atom is the origin. */
typedef struct { float origin[3], radius2, slope[CLUSTER][3], norm2[CLUSTER]; } Probe;

INLINE void aim_probe(Probe *probe, const ClusterGrid *grid, int cluster, const int shift[3], double radius) {
    const float *xyz = grid->search + 3 * CLUSTER * (size_t)cluster;
    for (int lane = 1; lane < CLUSTER; lane++) {
        int filled = grid->filled[cluster] >> lane & 1;
        float norm2 = 0;
        UNROLL for (int d = 0; d < 3; d++) {
            float offset = filled ? xyz[d * CLUSTER + lane] - xyz[d * CLUSTER] : 0;
            probe->slope[lane][d] = -2 * offset;
            norm2 += offset * offset;
        }
        probe->norm2[lane] = norm2;
    }
    double size = radius;
    for (int d = 0; d < 3; d++) {
        probe->origin[d] = xyz[d * CLUSTER] + box_shift(grid->box, shift, d);
        size += fabsf(probe->origin[d]) + fabsf(xyz[d * CLUSTER]);
    }
    /* The margin covers the rounding of single precision, so that no pair is lost. */
    double spread2 = 0;
    for (int lane = 1; lane < CLUSTER; lane++) spread2 += probe->norm2[lane];
    radius += 1e-6 * size;
    probe->radius2 = radius * radius + 2e-6 * spread2;
}

enum {
    SEARCH_PARTS = CLUSTER / SEARCH_LANES,
    /* Vectors tested together, which share the loads of the probe. */
    PROBED_VECTORS = 2,
    PROBED_CLUSTERS = PROBED_VECTORS / SEARCH_PARTS,
    /* Clusters are tested in runs, apart from the loop that acts on the results: together they stall. */
    PROBE_RUN = 128,
};

typedef struct { uint16_t listed, inner; } Reach;

/* For each of some clusters, the slots that lie within the probe's radius of any of its atoms, and the inner ones. */
static void find_in_reach(const Probe *probe, const float *search, const int *others, int count, float inner2,
                          Reach slots[restrict PROBE_RUN]) {
    for (int first = 0; first < count; first += PROBED_CLUSTERS) {
        search_vec x[PROBED_VECTORS], y[PROBED_VECTORS], z[PROBED_VECTORS], nearest2[PROBED_VECTORS];
        KEEP_IN_MEMORY(probe);
        UNROLL for (int i = 0; i < PROBED_VECTORS; i++) {
            int other = first + i / SEARCH_PARTS < count ? first + i / SEARCH_PARTS : first;
            const float *xyz = search + 3 * CLUSTER * (size_t)others[other] + i % SEARCH_PARTS * SEARCH_LANES;
            x[i] = *(const loose_search_vec *)xyz - probe->origin[0];
            y[i] = *(const loose_search_vec *)(xyz + CLUSTER) - probe->origin[1];
            z[i] = *(const loose_search_vec *)(xyz + 2 * CLUSTER) - probe->origin[2];
            nearest2[i] = (search_vec){0};
        }
        UNROLL for (int lane = 1; lane < CLUSTER; lane++) {
            const float *slope = probe->slope[lane];
            UNROLL for (int i = 0; i < PROBED_VECTORS; i++)
                nearest2[i] = search_min(nearest2[i], probe->norm2[lane] + slope[0] * x[i] + slope[1] * y[i] + slope[2] * z[i]);
        }
        UNROLL for (int k = 0; k < PROBED_CLUSTERS; k++) {
            unsigned listed = 0, inner = 0;
            UNROLL for (int part = 0; part < SEARCH_PARTS; part++) {
                int i = k * SEARCH_PARTS + part;
                search_vec r2 = nearest2[i] + x[i] * x[i] + y[i] * y[i] + z[i] * z[i];
                listed |= sign_bits((search_mask)(r2 - probe->radius2)) << part * SEARCH_LANES;
                inner |= sign_bits((search_mask)(r2 - inner2)) << part * SEARCH_LANES;
            }
            slots[first + k] = (Reach){listed, inner};
        }
    }
}

static int make_room(Growing *list, size_t more, size_t item_size) {
    if (list->count + more <= (size_t)list->capacity) return 0;
    size_t capacity = (size_t)list->count + more + list->count / 4 + 1024;
    void *items = capacity > INT32_MAX ? NULL : realloc(list->items, capacity * item_size);
    if (!items) return -1;
    list->items = items;
    list->capacity = capacity;
    return 0;
}

typedef struct {
    const ClusterGrid *grid;
    ListPart *part;
    int cluster, cost;
    double low[3], high[3], radius, inner_radius, bins_per_length[N_ZONES][3];
    Growing candidates;        /* the clusters that may be in reach of one image, in rising order */
    uint16_t *excluded_lanes;  /* [slot]: the lanes of this cluster that exclude the slot */
    uint16_t *excluded_slots;  /* [cluster]: its slots that have such lanes */
} Search;

static void mark_exclusions(Search *search, const PairList *list, int on) {
    const ClusterGrid *grid = search->grid;
    for (int lane = 0; lane < CLUSTER; lane++) {
        int atom = grid->atom_of_slot[search->cluster * CLUSTER + lane];
        if (atom < 0) break;
        for (int i = list->excluded_start[atom]; i < list->excluded_start[atom + 1]; i++) {
            unsigned slot = grid->slot_of_atom[list->excluded[i]];
            uint16_t *lanes = search->excluded_lanes + slot, *slots = search->excluded_slots + slot / CLUSTER;
            *lanes = on ? *lanes | 1 << lane : 0;
            *slots = on ? *slots | 1 << slot % CLUSTER : 0;
        }
    }
}

/* Lists of slots are written and read eight at a time, so they need that much room past their end. */
INLINE uint16_t *append_slots(uint16_t *end, int first_slot, unsigned slots) {
    *(eight_shorts *)end = PLACES_OF_BITS[slots] + (uint16_t)first_slot;
    return end + __builtin_popcount(slots);
}

static void list_partials(Search *search, int other, unsigned slots, int is_itself) {
    Growing *partials = &search->part->partials;
    for (; slots; slots &= slots - 1) {
        int lane = __builtin_ctz(slots), slot = other * CLUSTER + lane;
        unsigned lanes = ((1u << (is_itself ? lane : CLUSTER)) - 1) & ~search->excluded_lanes[slot];
        ((Partial *)partials->items)[partials->count] = (Partial){slot, lanes};
        partials->count += lanes != 0;
    }
}

/* Makes a segment of those of the candidates' atoms that are in reach, if there are any. */
static int list_segment(Search *search, const int *candidates, int count, const int shift[3]) {
    const ClusterGrid *grid = search->grid;
    const uint16_t *filled = grid->filled, *has_lj = grid->has_lj, *excluded_slots = search->excluded_slots;
    ListPart *part = search->part;
    if (make_room(&part->partials, (size_t)count * CLUSTER, sizeof(Partial)) || make_room(&part->segments, 1, sizeof(Segment)) ||
        make_room(&part->neighbours, (size_t)count * CLUSTER + 8, sizeof(uint16_t)))
        return -1;
    const int base = candidates[0], itself = shift[0] || shift[1] || shift[2] ? -1 : search->cluster;
    Segment segment = {base * CLUSTER, part->neighbours.count, part->partials.count, 0, {shift[0], shift[1], shift[2]}};
    uint16_t sorted[N_SORTS][SEGMENT_CLUSTERS * CLUSTER + 8], *ends[N_SORTS];
    UNROLL for (int sort = 0; sort < N_SORTS; sort++) ends[sort] = sorted[sort];
    Probe probe;
    aim_probe(&probe, grid, search->cluster, shift, search->radius);
    for (int start = 0; start < count; start += PROBE_RUN) {
        Reach reach[PROBE_RUN];
        int length = count - start < PROBE_RUN ? count - start : PROBE_RUN;
        find_in_reach(&probe, grid->search, candidates + start, length, search->inner_radius * search->inner_radius, reach);
        for (int i = 0; i < length; i++) {
            int other = candidates[start + i], first_slot = (other - base) * CLUSTER;
            unsigned slots = reach[i].listed & filled[other], inner = reach[i].inner;
            unsigned partial = other == itself ? slots : slots & excluded_slots[other];
            if (__builtin_expect(partial, 0)) list_partials(search, other, partial, other == itself);
            unsigned with_lj = slots & ~partial & has_lj[other], charge_only = slots ^ partial ^ with_lj;
            const unsigned of_sort[N_SORTS] = {charge_only & inner, charge_only & ~inner, with_lj & inner, with_lj & ~inner};
            UNROLL for (int sort = 0; sort < N_SORTS; sort++) ends[sort] = append_slots(ends[sort], first_slot, of_sort[sort]);
        }
    }
    UNROLL for (int sort = 0; sort < N_SORTS; sort++) {
        segment.counts[sort] = ends[sort] - sorted[sort];
        memcpy((uint16_t *)part->neighbours.items + part->neighbours.count, sorted[sort], segment.counts[sort] * sizeof(uint16_t));
        part->neighbours.count += segment.counts[sort];
    }
    segment.n_partials = part->partials.count - segment.first_partial;
    int n_neighbours = part->neighbours.count - segment.first_neighbour, length = n_neighbours + segment.n_partials;
    if (length == 0) return 0;
    ((Segment *)part->segments.items)[part->segments.count++] = segment;
    part->longest = length > part->longest ? length : part->longest;
    search->cost += n_neighbours + 3 * segment.counts[INNER_WITH_LJ] + 2 * segment.counts[INNER_CHARGE_ONLY];
    search->cost += 5 * segment.n_partials + 90;
    return 0;
}

static int list_segments(Search *search, const int shift[3]) {
    const int *candidates = search->candidates.items;
    for (int start = 0, left = search->candidates.count; left > 0;) {
        int count = left < SEGMENT_CLUSTERS ? left : SEGMENT_CLUSTERS;
        while (candidates[start + count - 1] - candidates[start] >= SEGMENT_SPAN) count--;
        if (list_segment(search, candidates + start, count, shift)) return -1;
        start += count, left -= count;
    }
    return 0;
}

INLINE int bin_at(const Search *search, int which, int d, double position, int n_bins) {
    double bin = (position - search->grid->zones[which].low[d]) * search->bins_per_length[which][d];
    return bin < 0 ? -1 : bin >= n_bins ? n_bins : (int)bin;
}

INLINE double gap_to_column(const Zone *zone, int d, int column, double low, double high) {
    double width = zone->extent[d] / zone->columns[d], edge = zone->low[d] + column * width;
    double below = edge - high, above = low - edge - width, gap = below > above ? below : above;
    return gap > 0 ? gap : 0;
}

/* Appends the clusters of a zone that may be in reach of one image. Each pair of own clusters is seen from one
 * side only: the side from which the other lies farther along x, or else along y, or else along z. */
static int list_candidates(Search *search, int which, const int shift[3]) {
    const ClusterGrid *grid = search->grid;
    const Zone *zone = grid->zones + which;
    if (zone->first_cluster == zone->end_cluster || (which == OWN_ZONE && shift[0] > 0)) return 0;
    const int n_bins[3] = {zone->columns[0], zone->columns[1], zone->z_bins};
    int first[3], last[3];
    double low[3], high[3];
    for (int d = 0; d < 3; d++) {
        low[d] = search->low[d] + box_shift(grid->box, shift, d);
        high[d] = search->high[d] + box_shift(grid->box, shift, d);
        first[d] = bin_at(search, which, d, low[d] - search->radius, n_bins[d]);
        last[d] = bin_at(search, which, d, high[d] + search->radius, n_bins[d]);
        if (first[d] == n_bins[d] || last[d] < 0) return 0;
        first[d] += first[d] < 0;
        last[d] -= last[d] == n_bins[d];
    }
    int column = grid->column_of_cluster[search->cluster];
    int own_x = column / n_bins[1] + shift[0] * n_bins[0], own_y = column % n_bins[1] + shift[1] * n_bins[1];
    if (which == HALO_ZONE) own_x = -1;
    Growing *found = &search->candidates;

    for (int x = first[0] > own_x ? first[0] : own_x; x <= last[0]; x++) {
        double gap_x = gap_to_column(zone, 0, x, low[0], high[0]);
        for (int y = x == own_x && own_y > first[1] ? own_y : first[1]; y <= last[1]; y++) {
            int own_column = x == own_x && y == own_y;
            double gap_y = gap_to_column(zone, 1, y, low[1], high[1]);
            double reach2 = search->radius * search->radius - gap_x * gap_x - gap_y * gap_y;
            if (reach2 <= 0 || (own_column && shift[2] > 0)) continue;
            double reach = sqrt(reach2);
            int bottom = bin_at(search, which, 2, low[2] - reach, n_bins[2]);
            int top = bin_at(search, which, 2, high[2] + reach, n_bins[2]);
            const int *bin_start = zone->bin_start + (size_t)(x * n_bins[1] + y) * (n_bins[2] + 1);
            int first_slot = bin_start[bottom < 0 ? 0 : bottom], end_slot = bin_start[top < n_bins[2] ? top + 1 : top];
            if (first_slot >= end_slot) continue;
            int begin = own_column && shift[2] == 0 ? search->cluster : first_slot / CLUSTER;
            int count = (end_slot - 1) / CLUSTER + 1 - begin;
            if (make_room(found, count + 8, sizeof(int))) return -1;
            int *next = (int *)found->items + found->count;
            /* Eight at a time, as a loop of varying length is mispredicted. */
            for (int i = 0; i < count; i += 8)
                UNROLL for (int k = 0; k < 8; k++) next[i + k] = begin + i + k;
            found->count += count;
        }
    }
    return 0;
}

static void bound_cluster(Search *search) {
    const ClusterGrid *grid = search->grid;
    const float *xyz = grid->search + 3 * CLUSTER * (size_t)search->cluster;
    int n_filled = __builtin_popcount(grid->filled[search->cluster]);
    for (int d = 0; d < 3; d++) {
        float low = xyz[d * CLUSTER], high = low;
        for (int lane = 1; lane < n_filled; lane++) {
            float value = xyz[d * CLUSTER + lane];
            low = value < low ? value : low;
            high = value > high ? value : high;
        }
        double rounding = 1e-6 * (fabsf(low) + fabsf(high) + grid->box[d] + search->radius);
        search->low[d] = low - rounding;
        search->high[d] = high + rounding;
    }
}

static int list_cluster(Search *search) {
    const ClusterGrid *grid = search->grid;
    const int *wraps = grid->wraps, has_halo = grid->n_clusters > grid->zones[OWN_ZONE].end_cluster;
    bound_cluster(search);
    for (int x = -wraps[0]; x <= (has_halo ? wraps[0] : 0); x++)
        for (int y = -wraps[1]; y <= wraps[1]; y++)
            for (int z = -wraps[2]; z <= wraps[2]; z++) {
                const int shift[3] = {x, y, z};
                search->candidates.count = 0;
                for (int which = 0; which < N_ZONES; which++)
                    if (list_candidates(search, which, shift)) return -1;
                if (list_segments(search, shift)) return -1;
            }
    return 0;
}

static int build_list(const ClusterGrid *grid, PairList *list, int part_number, int begin, int end, uint16_t *marks) {
    ListPart *part = list->parts + part_number;
    part->segments.count = part->neighbours.count = part->partials.count = part->longest = 0;
    Search search = {
        .grid = grid,
        .part = part,
        .radius = list->search_radius,
        .inner_radius = list->cutoff - INNER_MARGIN,
        .excluded_lanes = marks,
        .excluded_slots = marks + (size_t)grid->n_clusters * CLUSTER,
    };
    for (int which = 0; which < N_ZONES; which++)
        for (int d = 0; d < 3; d++) {
            const Zone *zone = grid->zones + which;
            search.bins_per_length[which][d] = (d < 2 ? zone->columns[d] : zone->z_bins) / zone->extent[d];
        }
    int failed = 0;
    for (search.cluster = begin; search.cluster < end && !failed; search.cluster++) {
        int first_segment = part->segments.count;
        search.cost = 0;
        mark_exclusions(&search, list, 1);
        failed = list_cluster(&search);
        mark_exclusions(&search, list, 0);
        list->rows[search.cluster] = (ClusterRow){part_number, first_segment, part->segments.count - first_segment, search.cost};
    }
    free(search.candidates.items);
    return failed;
}
