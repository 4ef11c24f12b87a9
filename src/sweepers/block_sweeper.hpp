#pragma once

#include "sweepers/sweeper.hpp"

namespace cjm {

/// Serves point-block Jacobi with a sweeper of the system's scaled rows, by preconditioning the right-hand side first.
/// `inner` must outlive the result.
std::unique_ptr<Sweeper> makeBlockSweeper(const System &system, Sweeper &inner);

} // namespace cjm
