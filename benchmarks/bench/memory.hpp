// The most resident memory that a stretch of the program adds, whoever allocates it.
#pragma once

namespace bench {

class PeakMemory {
public:
  PeakMemory();
  // On this rank, since construction; NaN where the system does not tell.
  [[nodiscard]] double bytes() const;

private:
  double baseline_;
};

} // namespace bench
