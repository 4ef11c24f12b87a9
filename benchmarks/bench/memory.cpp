#include "memory.hpp"

#include <sys/mman.h>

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

void reclaimFromHost(std::size_t bytes) {
  void *block = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (block == MAP_FAILED) return;
  madvise(block, bytes, MADV_HUGEPAGE); // quicker, and they serve small pages too once freed
  for (std::size_t at = 0; at < bytes; at += 4096) static_cast<volatile char *>(block)[at] = 1;
  munmap(block, bytes);
}

PeakMemory::PeakMemory() : baseline_(resetPeak()) {}

double PeakMemory::bytes() const { return statusBytes("VmHWM:") - baseline_; }

} // namespace bench
