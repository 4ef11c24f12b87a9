// The most resident memory that a stretch of the program adds, whoever allocates it.
#pragma once

#include <cstddef>

namespace bench {

// Touches this much memory and frees it. A virtual machine hands idle memory back to its host, and touching that again
// costs several ordinary page faults, which would fall on whichever method came first.
void reclaimFromHost(std::size_t bytes);

class PeakMemory {
public:
  PeakMemory();
  // On this rank, since construction; NaN where the system does not tell.
  [[nodiscard]] double bytes() const;

private:
  double baseline_;
};

} // namespace bench
