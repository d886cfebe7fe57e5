/* Included before each file of a build, so that it runs with floating-point traps on, as cFS does on a PowerPC 750. */
#include <fenv.h>
#undef _POSIX_C_SOURCE /* which a file may go on to define */

__attribute__((constructor)) static void enable_traps(void) { feenableexcept(FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO); }
