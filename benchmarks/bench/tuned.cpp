#include "tuned.hpp"

namespace bench {

const std::vector<Tuned> &tunedSettings() {
  static const std::vector<Tuned> all{};
  return all;
}

std::string tunedOptions(const std::string &problem, const std::string &method) {
  for (const Tuned &tuned : tunedSettings()) {
    if (tuned.problem == problem && tuned.method == method) return tuned.options;
  }
  return "";
}

} // namespace bench
