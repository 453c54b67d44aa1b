"""Run compiled numerical kernels: compilation, the cache of machine code, threads and memory limits.

Numerical code uses four modules. `kernels` has the decorators `@kernel` and `@inline`, `simd` has the vector operations
that kernels may call, `threads` shares a kernel's work among threads, and `memory` refuses work that does not fit.
`costs` declares how much memory and time a computation takes.

The other modules implement `@kernel`. `compiler` has Numba compile a kernel, `cache` stores the machine code under a
key from `ingredients`, and `native` loads and calls that code without importing Numba. `ahead` compiles on idle cores,
and `locks` keeps two processes from compiling one kernel at once.
"""
