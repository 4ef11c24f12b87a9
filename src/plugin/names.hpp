// The words for each choice in options and views, in the order of the public enumerations.
#pragma once

#include <vector>

#include "petsccjm.h"
#include "solver/settings.hpp"

namespace cjm {

inline const std::vector<const char *> sourceNames{"auto", "vonneumann", "slepc", "adaptive", "user"};
inline const std::vector<const char *> orderingNames{"auto", "srj", "lebedev", "natural"};
inline const std::vector<const char *> kindNames{"first", "fourth", "opt_fourth", "given"};
inline const std::vector<const char *> formNames{"auto", "stencil", "variable", "sparse", "generic"};
inline const std::vector<const char *> precisionNames{"full", "mixed", "auto"};

static_assert(static_cast<int>(Source::user) == KSP_CJM_BOUNDS_USER);
static_assert(static_cast<int>(Kind::optimisedFourth) == KSP_CJM_KIND_OPT_FOURTH);
static_assert(static_cast<int>(Form::generic) == KSP_CJM_SWEEPER_GENERIC);
static_assert(static_cast<int>(Precision::automatic) == KSP_CJM_PRECISION_AUTO);

inline int indexOf(std::optional<Ordering> ordering) { return ordering ? static_cast<int>(*ordering) + 1 : 0; }
inline std::optional<Ordering> orderingAt(int index) {
  return index > 0 ? std::optional(static_cast<Ordering>(index - 1)) : std::nullopt;
}

} // namespace cjm
