/* The bonded kernels, which take a vector of terms at a time. Each header below declares its kinds, a line for each:
 *
 *     KIND(name, kernel, atoms in a term, (columns), (strengths), what else it takes)
 *
 * Python reads these lines from the compiled table. A last column with [] holds any number of values. A term's energy
 * must be linear in its strengths: scaling them scales the term, and the rows that pad a vector have them zero. */

#define UNPACK(...) __VA_ARGS__
#define QUOTED(list) #list
#define DECLARE_COLUMNS(name, kernel, n_atoms, columns, strengths, takes) struct name { vec UNPACK columns; };
#define DESCRIBE_KIND(name, kernel, n_atoms, columns, strengths, takes) {#name, QUOTED(columns), QUOTED(strengths), n_atoms, takes, kernel},

typedef struct { Box box; vec3 virial; vec energy, second_energy; } TermSums;
typedef struct { const TermTable *table; const TermWork *work; int begin, end; TermSums sums; } TermLoop;

INLINE TermSums start_terms(const TermWork *work) { return (TermSums){.box = make_box(work->box)}; }

/* Heads a kernel's body, which goes over the rows of `loop`, pushes their atoms and adds to its sums. */
#define KERNEL(name) \
    INLINE void name##_body(TermLoop *loop); \
    static void name(const TermTable *table, int begin, int end, const TermWork *work) { \
        TermLoop loop = {table, work, begin, end, start_terms(work)}; \
        name##_body(&loop); \
        add_sums(work->virial, loop.sums.virial); \
        work->energies[0] += sum_lanes(loop.sums.energy), work->energies[1] += sum_lanes(loop.sums.second_energy); \
    } \
    INLINE void name##_body(TermLoop *loop)
#define EACH_ROW for (int row = loop->begin; row < loop->end; row += LANES)
#define COLUMN(kind, name) (int)(offsetof(struct kind, name) / sizeof(vec))
/* Declares `p`, which has the columns of the terms from `row` on by name. Only those that are used get loaded. */
#define READ_COLUMNS(kind) \
    struct kind p; \
    UNROLL for (int n = 0; n < (int)(sizeof p / sizeof(vec)); n++) ((vec *)&p)[n] = parameter_at(loop->table, n, row)

#include "bonded/bonded.h"
#include "bonded/cg_bonded.h"

static const BondedKind bonded_kinds[] = {COMMON_KINDS(DESCRIBE_KIND) CG_KINDS(DESCRIBE_KIND) {NULL}};
