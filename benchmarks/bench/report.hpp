// The results of one invocation, as a table and as CSV. The first method is the peer that the ratios refer to.
#pragma once

#include "measurement.hpp"
#include "methods.hpp"

namespace bench {

struct Result {
  Method method;
  std::vector<Measurement> runs;

  [[nodiscard]] std::vector<double> all(double Measurement::*figure) const;
};

std::string formatTable(const std::vector<Result> &results, PetscReal tolerance);
std::string formatCsv(const std::vector<Result> &results, PetscReal tolerance);

} // namespace bench
