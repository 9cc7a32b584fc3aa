/* What compiled loops use beyond the hints in pagehint.h. The pass takes its types from here. */
#ifndef PAGEHINT_HINT_ABI_H
#define PAGEHINT_HINT_ABI_H

#include <pagehint/pagehint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Zero while paging is not in play. Otherwise a sweep from address A to address B is worth hinting
 * if (A ^ B) & pagehint_paging_mask is not zero. Of many short sweeps that adjoin, that picks the
 * few which cross a boundary, and the runtime infers the long sweep from those. */
PAGEHINT_API extern uintptr_t pagehint_paging_mask;

/* A smaller object is not worth hinting by itself. */
#define PAGEHINT_MIN_PAGED_BYTES 1048576

/* No sweep shorter than this is worth hinting by itself. */
#define PAGEHINT_MIN_SWEEP_BYTES 16384

/* Nor is an indirect reference in a loop of fewer iterations. */
#define PAGEHINT_MIN_INDIRECT_ITERATIONS 32

/* Asks whether a loop should hint a reference that starts at `address`.
 *
 * `step` is how far the reference moves in one iteration, `window` the span that it touches in one
 * iteration, and `streams` the number of references that move in the loop.
 *
 * `spacing` is the longest step of the loops inside, or 0. A window that is too large may then
 * prove to be a column: a little of each row, with the rows `spacing` apart.
 *
 * The sweep's hints then need say no more: if it skips most of the array, the runtime fetches only
 * `window` bytes at each step.
 *
 * Returns the most iterations to run between hints. Returns 0 if one iteration's footprint is too
 * large for the budget, in which case an inner loop should hint instead. */
PAGEHINT_API size_t pagehint_plan_sweep(const void *address, ptrdiff_t step, size_t window,
                                        size_t spacing, unsigned streams, pagehint_tag tag);

/* Says that a reference's data is reused by each iteration of the loop at `depth`, and that such an
 * iteration touches `footprint` bytes in all. Returns the priority to release the data with: higher
 * than `priority` if the footprint fits the budget, so that the reuse can be had from memory. */
PAGEHINT_API unsigned pagehint_plan_reuse(unsigned priority, unsigned depth, size_t footprint);

/* Starts a strip of a loop that indexes `array` irregularly. Returns the strip's length N, or 0 if
 * the array needs no hints. The caller then passes the addresses of up to 2 N iterations to
 * pagehint_prefetch_indirect, until that returns 0.
 *
 * A caller that cannot look ahead passes one address that it has just used instead, with
 * PAGEHINT_SWEEP if it is a position that moves upwards, such as the end of a bucket. */
PAGEHINT_API size_t pagehint_plan_indirect(const void *array, pagehint_tag tag);
PAGEHINT_API int pagehint_prefetch_indirect(const void *address, unsigned flags, pagehint_tag tag);

/* A list of accesses is a count, and then for each: its kind; its first address; its size, which is
 * 0 if it is not made and SIZE_MAX if it could be anywhere; its step in the nest's outermost loop;
 * the number of loops inside that; and for each of those, innermost first, a step and how many
 * times it is taken. Constants come last. The nest must not write them. */
#define PAGEHINT_ACCESS_READ 0
#define PAGEHINT_ACCESS_WRITE 1
#define PAGEHINT_ACCESS_CONSTANT 2
/* These may be added to a kind. The first two are for pagehint_tile_nest. */
#define PAGEHINT_ACCESS_IN_TILE 4     /* The last of its inner loops is the one that is tiled. */
#define PAGEHINT_ACCESS_REPEATED 8    /* Each tile makes this read again. */
#define PAGEHINT_ACCESS_FIRST 16      /* Only the first iteration makes it. */
#define PAGEHINT_ACCESS_LAST 32       /* Only the last does. */
#define PAGEHINT_ACCESS_SOMETIMES 64  /* Two more words bound the iterations that make it. */
#define PAGEHINT_ACCESS_STATEMENT 128 /* Times the number of its statement. */
#define PAGEHINT_MAX_LOOPS 7

/* Says that the nest which starts now is certain to make the writes in a list, that it makes no
 * read but those in the list, and that nothing can look at memory until it has ended. Bytes that it
 * writes and does not read may lose their contents before this returns. The whole nest counts as
 * one iteration. */
PAGEHINT_API void pagehint_overwrite(const size_t *accesses);
#define PAGEHINT_MAX_WRITES 16

/* Says that the `after` bytes from `start` will not be read again, of which the last call named
 * `before`. They may become discardable, so pagehint_mark_needed must come before they are freed.
 */
PAGEHINT_API void pagehint_last_read(void *start, ptrdiff_t before, ptrdiff_t after);

/* Has the static data of libraries that were loaded since the program started paged, if it does not
 * fit. The pass calls this from a constructor of any library that has a large variable. */
PAGEHINT_API void pagehint_find_static_data(void);

/* Has each thread of a team keep its own iterations, since the program tests the floating-point
 * flags that they raise. The pass calls this from a constructor too. */
PAGEHINT_API void pagehint_tests_float_flags(void);
/* Returns 0 once that has been called, or if reordering is off. */
PAGEHINT_API int pagehint_may_offer_parallel_loop(void);

/* Says that the caller's stack has just grown by `bytes`, for arrays. They are then paged where
 * they are, if they do not fit. Less than PAGEHINT_MIN_STACK_BYTES is not worth the call. */
PAGEHINT_API void pagehint_stack_grown(size_t bytes);
#define PAGEHINT_MIN_STACK_BYTES 65536

/* Warns that the linker did not run the pass on objects that were compiled for link-time
 * optimization. They call this as a constructor, unless it did. */
PAGEHINT_API void pagehint_linked_without_pass(void);

/* Fortran's ways to opt out. The pass removes these calls, and otherwise they do nothing. */
PAGEHINT_API void pagehint_skip_routine(void);
PAGEHINT_API void pagehint_skip_loop(void);

/* A tag of the compiler's is the address of one of these, or of its second byte. Traces use it. */
#define PAGEHINT_SITE_MARK UINT64_C(0x3165746973687070)
struct pagehint_site { /* NOLINT(readability-identifier-naming) */
  uint64_t mark;
  const char *name; /* "FILE:LINE", or without debug information the function. */
};

/* A step in working out a list of words. Unless said otherwise, its operands are the results of the
 * steps at those places, and it is unsigned. */
struct pagehint_operation { /* NOLINT(readability-identifier-naming) */
  uint32_t code, left, right;
};
#define PAGEHINT_OPERATION_INPUT 0    /* The word at `left`. */
#define PAGEHINT_OPERATION_CONSTANT 1 /* Its low half, and its high half. */
#define PAGEHINT_OPERATION_OUTPUT 2   /* Sets the word at `left` to the result at `right`. */
#define PAGEHINT_OPERATION_ADD 3
#define PAGEHINT_OPERATION_SUBTRACT 4
#define PAGEHINT_OPERATION_MULTIPLY 5
#define PAGEHINT_OPERATION_DIVIDE 6
#define PAGEHINT_OPERATION_AND 7
#define PAGEHINT_OPERATION_OR 8
#define PAGEHINT_OPERATION_XOR 9
#define PAGEHINT_OPERATION_LESS 10

PAGEHINT_API void pagehint_evaluate(const struct pagehint_operation *operations, size_t count,
                                    size_t *words);

/* References that move through one array together, as a loop starts. */
struct pagehint_sweep {         /* NOLINT(readability-identifier-naming) */
  uintptr_t address;            /* The lowest that the loop's first step would touch. */
  size_t step, window, spacing; /* As for pagehint_plan_sweep. */
  size_t priority;
  size_t first, iterations; /* Those in which it is active. */
  size_t length;            /* The runtime's own. */
};

/* What the compiler knows of them. The address of this is their tag. */
struct pagehint_stream { /* NOLINT(readability-identifier-naming) */
  struct pagehint_site site;
  uint64_t cover; /* The bits of outer streams. If it has any, one must have been declined. */
  uint64_t bit;
  size_t flags;
  size_t copies; /* The steps in one iteration. */
  size_t levels; /* Of reuse. */
};

/* `count` streams follow it. */
struct pagehint_loop_shape { /* NOLINT(readability-identifier-naming) */
  size_t count;
  size_t is_counted; /* Otherwise the number of backedges is only a guide for hints. */
};

/* A loop that runs in strips. A sweep for each stream follows it, and then for each of their
 * levels of reuse a depth and a footprint, as for pagehint_plan_reuse. */
struct pagehint_loop { /* NOLINT(readability-identifier-naming) */
  size_t left;         /* The iterations after this strip. */
  size_t done, end;    /* Those before it, and those up to its end. */
  size_t last;         /* A loop that is not counted ends by storing `end`, and 0 here. */
  uint64_t declined;   /* The bits of the streams that inner loops must stand in for. */
  size_t usual_length;
  const struct pagehint_loop_shape *shape;
};

/* Plans each sweep, announces those that are accepted, and sets the first strip. The caller has put
 * the number of backedges in `last`, and in `declined` what the outer loops have there. */
PAGEHINT_API void pagehint_begin_loop(struct pagehint_loop *loop,
                                      const struct pagehint_loop_shape *shape);
/* Keeps the strip to `length` iterations, unless that is 0. */
PAGEHINT_API void pagehint_shorten_strip(struct pagehint_loop *loop, size_t length);
/* Gives the hints that follow a strip, and sets the next. Returns 0 if there is none. */
PAGEHINT_API int pagehint_next_strip(struct pagehint_loop *loop);

/* memset and memmove as hinted sweeps. The move also uses `tag + 1`, for its source. */
PAGEHINT_API void pagehint_memset(void *destination, int value, size_t length, unsigned priority,
                                  pagehint_tag tag);
PAGEHINT_API void pagehint_memmove(void *destination, const void *source, size_t length,
                                   unsigned destination_priority, unsigned source_priority,
                                   pagehint_tag tag);

/* Not zero while any thread has nests that were deferred and have yet to run. */
PAGEHINT_API extern size_t pagehint_deferring_threads;

/* Runs `count` iterations of a nest's outermost loop, from `first`. Calls come in order, unless
 * no iteration depends on another. */
/* NOLINTNEXTLINE(modernize-use-using) */
typedef void pagehint_nest_body(void *state, size_t first, size_t count);

/* The traits of a nest. The program needs the results of one that is last, or will do something
 * that nests cannot pass before it comes to another. One that is alone can be followed only by way
 * of a twin. One that carries hands values from each iteration to the next, other than in memory.
 * One that is portable does the same on any thread. */
#define PAGEHINT_NEST_LAST 1U
#define PAGEHINT_NEST_ALONE 2U
#define PAGEHINT_NEST_CARRIES 4U
#define PAGEHINT_NEST_PORTABLE 8U

/* Offers to let a nest run later, in bands, interleaved with the nests around it. Returns 0 if the
 * caller must run it now, which it then safely can. Otherwise `state` has been copied. A nest
 * that is last has then also run, and `state` is as it left it.
 *
 * From then on the thread must announce each access, and run all nests before any other code. */
PAGEHINT_API int pagehint_defer_nest(pagehint_nest_body *body, void *state, size_t state_bytes,
                                     size_t iterations, const size_t *accesses, unsigned threads,
                                     unsigned traits);

/* The state of a nest that has statements or can be tiled starts with this, set to run it all. */
struct pagehint_nest_part { /* NOLINT(readability-identifier-naming) */
  size_t statements;        /* A bit for each that is to run. */
  size_t inner_first, inner_count;
  /* Where each outer iteration keeps what the inner loop carries, between tiles. */
  char *carried;
};

/* Offers to run a nest now, with bands of one of its inner loops moved outside the outermost.
 * Returns 0 if that is needless, or if outer iterations depend on each other. */
PAGEHINT_API int pagehint_tile_nest(pagehint_nest_body *body, void *state, size_t iterations,
                                    const size_t *accesses, unsigned threads, size_t carried_bytes);

/* The same for memset, memmove, and flang's assignment of one array descriptor to another. With
 * `discards`, the destination's old contents may be dropped. */
PAGEHINT_API int pagehint_defer_memset(void *destination, int value, size_t length, int discards,
                                       unsigned traits);
PAGEHINT_API int pagehint_defer_memmove(void *destination, const void *source, size_t length,
                                        int discards, unsigned traits);
PAGEHINT_API int pagehint_defer_assignment(const void *to, const void *from, int discards,
                                           unsigned traits);

/* Returns whether a value that a nest might never load can be loaded ahead of it. */
PAGEHINT_API int pagehint_is_readable(const void *address, size_t bytes);

/* The pointer at `offset` bytes into a table is `first + offset * scale`, for these entries. */
struct pagehint_rows { /* NOLINT(readability-identifier-naming) */
  void *first;
  size_t scale;
  const void *entries;
  size_t bytes;
};
/* Returns 0 unless that is so for all the entries that a list of accesses covers. */
PAGEHINT_API int pagehint_follow_rows(const void *table, const size_t *accesses,
                                      struct pagehint_rows *rows);

/* Runs the deferred iterations that must come before an access, or all of them. */
PAGEHINT_API void pagehint_before_access(const void *address, size_t bytes, int writes);
PAGEHINT_API void pagehint_run_deferred(void);
/* A longer loop does not announce each access. */
#define PAGEHINT_MAX_CHECKED_ITERATIONS 262144
/* Runs those that must come before flang's MOVE_ALLOC of two descriptors. */
PAGEHINT_API void pagehint_before_move_alloc(const void *to, const void *from);

/* Lets nests wait past an OpenMP barrier. Each thread must then allow for those of the others. */
PAGEHINT_API void pagehint_before_barrier(int member, int threads);

/* A function's twin does what it does, but may be entered and left while nests wait. A function
 * that has one is preceded by this, within its page. */
struct pagehint_prefix { /* NOLINT(readability-identifier-naming) */
  uint64_t mark;
  int32_t unused;
  int32_t twin; /* From the function's address. */
};
#define PAGEHINT_PREFIX_MARK UINT64_C(0x326e697774687070)

/* Returns what to call in place of a function, or of a linker's stub for it. If that is null, all
 * nests have run. */
PAGEHINT_API const void *pagehint_twin_of(const void *function);

/* Runs what must come before a call to a library. `roles` has the kind of call, and then a letter
 * for each of `arguments`:
 *
 *   -     a number, or constant text      w     a small object that may be written
 *   f     a FILE that is written to       v     as many of those as the first argument says
 *   s     a std::ostream
 *   b     bytes that are read, as many as the next argument says
 *   S, R  a message that is sent or received, whose count and datatype are the next n and t
 *   p     the rank at its other end, after those
 */
PAGEHINT_API void pagehint_before_call(const char *roles, const uintptr_t *arguments);
#define PAGEHINT_CALL_CLOCK 'C'
#define PAGEHINT_CALL_OUTPUT 'O'
#define PAGEHINT_CALL_STDOUT 'P'
#define PAGEHINT_CALL_OPENMP 'T'
#define PAGEHINT_CALL_MPI 'M'
#define PAGEHINT_CALL_FORTRAN_MPI 'F' /* Every argument is passed by its address. */

/* A loop whose stores are being put off, to be made one part of their arrays at a time. */
struct pagehint_scatter { /* NOLINT(readability-identifier-naming) */
  int is_worthwhile;      /* Once this is 0, the loop should end the scatter and go on without. */
  uintptr_t begin, end;   /* An access that lies outside these need not be announced. */
};

/* Returns null unless a loop of so many iterations would gain, which stores into the arrays at
 * irregular places. It then passes each such store of 1, 2, 4 or 8 bytes to pagehint_scatter_store
 * instead of making it, announces every other access, and runs no other code until the end. */
PAGEHINT_API struct pagehint_scatter *pagehint_begin_scatter(void *const *arrays, size_t count,
                                                             size_t iterations);
PAGEHINT_API void pagehint_scatter_store(struct pagehint_scatter *scatter, void *address,
                                         uint64_t value, size_t bytes);
PAGEHINT_API void pagehint_scatter_access(struct pagehint_scatter *scatter, const void *address,
                                          size_t bytes);
PAGEHINT_API void pagehint_end_scatter(struct pagehint_scatter *scatter);
#define PAGEHINT_MIN_SCATTER_ITERATIONS 16384
#define PAGEHINT_MAX_SCATTER_ARRAYS 4

#ifdef __cplusplus
}
#endif

#endif
