#include "solver/progress.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdio>

namespace cjm {

ProgressBar::ProgressBar(MPI_Comm comm, bool wanted) : wanted_(wanted) {
  int rank = 0;
  prints_ = wanted && MPI_Comm_rank(comm, &rank) == MPI_SUCCESS && rank == 0;
}

ProgressBar::~ProgressBar() {
  if (!prints_ || done_ == 0) return;
  expected_ = done_;
  draw();
  std::fputc('\n', stderr);
}

void ProgressBar::show(Count done) {
  done_ = done;
  // A log file keeps every redrawing.
  if (!prints_ || Clock::now() - drawn_ < std::chrono::milliseconds(isatty(STDERR_FILENO) != 0 ? 100 : 1000)) return;
  drawn_ = Clock::now();
  draw();
}

void ProgressBar::draw() const {
  constexpr int width = 30;
  const Count total = std::max(expected_, done_);
  const double fraction = static_cast<double>(done_) / static_cast<double>(total);
  const double seconds = std::chrono::duration<double>(Clock::now() - start_).count();
  std::fprintf(stderr, "\rcjm [%-*.*s] %3.0f%%  %lld of %lld sweeps, %.1f s left  ", width,
               static_cast<int>(fraction * width), "##############################", 100 * fraction,
               static_cast<long long>(done_), static_cast<long long>(total), seconds * (1 - fraction) / fraction);
  std::fflush(stderr);
}

} // namespace cjm
