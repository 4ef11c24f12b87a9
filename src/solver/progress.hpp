#pragma once

#include <chrono>

#include "schedule/chebyshev.hpp"
#include "support/petsc.hpp"

namespace cjm {

/// A bar with the time left, on the first rank's stderr. It ends its line when it goes out of scope.
class ProgressBar {
public:
  ProgressBar(MPI_Comm comm, bool wanted);
  ProgressBar(const ProgressBar &) = delete;
  ProgressBar &operator=(const ProgressBar &) = delete;
  ~ProgressBar();

  /// Whether the ranks should stop between chunks of sweeps to call show().
  [[nodiscard]] bool wanted() const { return wanted_; }
  void expect(Count sweeps) { expected_ = sweeps; }
  void show(Count done);

private:
  using Clock = std::chrono::steady_clock;
  void draw() const;

  const bool wanted_;
  bool prints_ = false;
  Count expected_ = 0;
  Count done_ = 0;
  const Clock::time_point start_ = Clock::now();
  Clock::time_point drawn_ = start_;
};

} // namespace cjm
