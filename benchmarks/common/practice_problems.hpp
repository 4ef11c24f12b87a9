// Problems of the kinds that simulation codes solve.
#pragma once

#include "benchmark_problems.hpp"

namespace model {

// Cell-centred finite volumes with harmonic means, on n x 2n/3 x n/2 cells. Each step starts from the last pressure.
Problem channel(const Parameters &parameters);
Problem pinnedChannel(const Parameters &parameters);
Problem bubble(const Parameters &parameters);

// The same discretisation on n x n x n/3 cells of 10 x 10 x 1, with a permeability that spans four decades.
Problem layeredReservoir(const Parameters &parameters);
Problem logNormalReservoir(const Parameters &parameters);

// A beam twice as long as it is thick, with n nodes along it, under its own weight.
Problem elasticity(const Parameters &parameters);

// One solve for each Newton iteration of each time step, on a periodic n x n grid.
Problem reaction(const Parameters &parameters);

} // namespace model
