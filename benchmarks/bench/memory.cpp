#include "memory.hpp"

#include <cmath>
#include <fstream>
#include <string>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace bench {
namespace {

double statusBytes(const std::string &key) {
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;) {
    if (double kibibytes = 0; word == key && status >> kibibytes) return 1024 * kibibytes;
  }
  return NAN;
}

double resetPeak() {
#ifdef __GLIBC__
  malloc_trim(0); // or pages freed by an earlier run would be reused unseen, and faster than fresh ones
#endif
  const bool reset = static_cast<bool>(std::ofstream("/proc/self/clear_refs") << "5" << std::flush);
  return reset ? statusBytes("VmRSS:") : NAN;
}

} // namespace

PeakMemory::PeakMemory() : baseline_(resetPeak()) {}

double PeakMemory::bytes() const { return statusBytes("VmHWM:") - baseline_; }

} // namespace bench
