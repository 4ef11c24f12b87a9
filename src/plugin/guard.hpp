#pragma once

namespace cjm {

/// Whether the running PETSc is the one that the plugin was built for; if not, says so on stderr. `caller` is an
/// address inside that PETSc, or null if there is none to go by. Calls nothing in PETSc that could crash on a mismatch.
bool hostMatches(const void *caller) noexcept;

} // namespace cjm
