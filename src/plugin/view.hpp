// The lines of a view that the KSP and the PC share.
#pragma once

#include <string>
#include <vector>

#include "solver/setup.hpp"

namespace cjm {

using Lines = std::vector<std::string>;

void describeBounds(const Setup &setup, Lines &lines);
void describeSweeper(const Setup &setup, Lines &lines);

/// Does nothing unless the viewer is an ASCII one.
PetscErrorCode print(PetscViewer viewer, const Lines &lines);

} // namespace cjm
