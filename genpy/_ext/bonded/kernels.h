/* The bonded kernels, which take a vector of terms at a time. Each header below declares its kinds, a line for each:
 *
 *     KIND(name, kernel, atoms in a term, (columns), (strengths), what else it takes)
 *
 * Python reads these lines from the compiled table. A last column with [] holds any number of values. A term's energy
 * must be linear in its strengths: scaling them scales the term, and the rows that pad a vector have them zero. */

#define UNPACK(...) __VA_ARGS__
#define QUOTED(list) #list
#define DECLARE_COLUMNS(name, kernel, n_atoms, columns, strengths, takes) struct name { char UNPACK columns; };
#define DESCRIBE_KIND(name, kernel, n_atoms, columns, strengths, takes) {#name, QUOTED(columns), QUOTED(strengths), n_atoms, takes, kernel},

#define KERNEL(name) static void name(const TermTable *table, int begin, int end, const TermWork *work)
#define COLUMN_NUMBER(kind, name) ((int)offsetof(struct kind, name))
/* A column of `table`, for the vector of terms from `row` on. */
#define COLUMN(kind, name) parameter_at(table, COLUMN_NUMBER(kind, name), row)

#include "bonded/bonded.h"
#include "bonded/cg_bonded.h"
#include "bonded/redmd_bonded.h"

static const BondedKind bonded_kinds[] = {COMMON_KINDS(DESCRIBE_KIND) CG_KINDS(DESCRIBE_KIND) REDMD_KINDS(DESCRIBE_KIND) {NULL}};
