/* Code from an older pagehint passes arguments that this runtime would misread, so it must not run.
 * The linker and the loader would only report an undefined symbol, which does not say what to do.
 * So the old names stay defined, and all that they do is stop the program. */
#ifndef PAGEHINT_OUTDATED_REFUSAL_H
#define PAGEHINT_OUTDATED_REFUSAL_H

#define PAGEHINT_OUTDATED_SONAME "libpagehint.so.1"
#define PAGEHINT_RECOMPILE_ADVICE "was built with an older pagehint; recompile it with this one"

#ifdef __cplusplus
extern "C" {
#endif

/* It may run inside the loader and before any constructor, so it needs only the C library. */
__attribute__((noreturn, visibility("hidden"))) void pagehint_refuse_outdated_code(void);

#ifdef __cplusplus
}
#endif

#endif
